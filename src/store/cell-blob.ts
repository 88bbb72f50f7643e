/**
 * One period's cells as stored. Only those that hold something are listed, by their slots:
 *
 *     u32 0, version 2,
 *     count × (unit, arms, flags, [f64 chance]),
 *     count × (unit, outcome, flags, number of values, f64 sum, [f64 residue], [absences]),
 *     [count × (name, f64 amount)] of notes
 *
 * Other numbers are varints. `arms` has a bit for each arm, from control up, and a new flag may
 * add a field after it, so more arms and more facts about an assignment need no new version.
 *
 * Version 1 lists every cell, and its first number is never 0:
 *
 *     u32 units, u32 outcomes, f64 [sums, counts, residues][outcomes][units], u8 arms[units]
 */
import { ByteReader, ByteWriter } from './bytes.js';

export interface StoredArms {
  readonly unit: number;
  readonly arms: number;
  readonly chance?: number;
}

export interface StoredTotal {
  readonly unit: number;
  readonly outcome: number;
  readonly count: number;
  readonly sum: number;
  readonly residue: number;
  readonly absences?: number;
  /** It is in the period's base, and so holds the events from before `base_through` already. */
  readonly carried: boolean;
}

export interface StoredCells {
  readonly assignments: StoredArms[];
  readonly totals: StoredTotal[];
  readonly notes?: ReadonlyMap<string, number>;
}

const MARK = Buffer.alloc(4);
const VERSION = 2;
const HAS_CHANCE = 1;
const HAS_RESIDUE = 1;
const CARRIED = 2;
const HAS_ABSENCES = 4;

export function encodeCells({ assignments, totals, notes }: StoredCells): Buffer {
  const writer = new ByteWriter(32 + 5 * assignments.length + 24 * totals.length);
  writer.raw(MARK);
  writer.unsigned(VERSION);
  writer.unsigned(assignments.length);
  for (const { unit, arms, chance } of assignments) {
    writer.unsigned(unit);
    writer.unsigned(arms);
    writer.unsigned(chance === undefined ? 0 : HAS_CHANCE);
    if (chance !== undefined) writer.double(chance);
  }
  writer.unsigned(totals.length);
  for (const { unit, outcome, count, sum, residue, absences = 0, carried } of totals) {
    writer.unsigned(unit);
    writer.unsigned(outcome);
    writer.unsigned(
      (residue === 0 ? 0 : HAS_RESIDUE) |
        (carried ? CARRIED : 0) |
        (absences === 0 ? 0 : HAS_ABSENCES),
    );
    writer.unsigned(count);
    writer.double(sum);
    if (residue !== 0) writer.double(residue);
    if (absences !== 0) writer.unsigned(absences);
  }
  if (notes?.size) writer.unsigned(notes.size);
  for (const [name, amount] of notes ?? []) {
    writer.text(name);
    writer.double(amount);
  }
  return writer.finish();
}

export function decodeCells(blob: Buffer | null): StoredCells {
  const cells: StoredCells = { assignments: [], totals: [] };
  if (blob === null) return cells;
  if (blob.readUInt32LE(0) !== 0) return decodeDense(blob);
  const reader = new ByteReader(blob, MARK.length);
  assertSound(reader.unsigned() === VERSION);
  for (let left = reader.unsigned(); left > 0; left--) {
    const assignment = { unit: reader.unsigned(), arms: reader.unsigned() };
    const flags = reader.unsigned();
    assertSound(flags <= HAS_CHANCE);
    cells.assignments.push(flags ? { ...assignment, chance: reader.double() } : assignment);
  }
  for (let left = reader.unsigned(); left > 0; left--) {
    const unit = reader.unsigned();
    const outcome = reader.unsigned();
    const flags = reader.unsigned();
    assertSound(flags <= (HAS_RESIDUE | CARRIED | HAS_ABSENCES));
    cells.totals.push({
      unit,
      outcome,
      count: reader.unsigned(),
      sum: reader.double(),
      residue: flags & HAS_RESIDUE ? reader.double() : 0,
      ...(flags & HAS_ABSENCES && { absences: reader.unsigned() }),
      carried: (flags & CARRIED) !== 0,
    });
  }
  if (reader.done) return cells;
  const notes = new Map<string, number>();
  for (let left = reader.unsigned(); left > 0; left--) notes.set(reader.text(), reader.double());
  assertSound(reader.done && notes.size > 0);
  return { ...cells, notes };
}

function decodeDense(blob: Buffer): StoredCells {
  const [units, outcomes] = [blob.readUInt32LE(0), blob.readUInt32LE(4)];
  const plane = 8 * outcomes * units;
  const armsAt = 8 + 3 * plane;
  assertSound(blob.length === armsAt + units);
  const cells: StoredCells = { assignments: [], totals: [] };
  for (let unit = 0; unit < units; unit++) {
    if (blob[armsAt + unit] !== 0) cells.assignments.push({ unit, arms: blob[armsAt + unit] });
    for (let outcome = 0; outcome < outcomes; outcome++) {
      const at = 8 + 8 * (outcome * units + unit);
      const count = blob.readDoubleLE(at + plane);
      if (count === 0) continue;
      const [sum, residue] = [blob.readDoubleLE(at), blob.readDoubleLE(at + 2 * plane)];
      cells.totals.push({ unit, outcome, count, sum, residue, carried: false });
    }
  }
  return cells;
}

function assertSound(holds: boolean): void {
  if (!holds) throw new Error('A stored period is damaged, or was written by a later switchwatch.');
}
