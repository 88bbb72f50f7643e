import { emptyCells, type PeriodCells } from '../../experiment/cells.js';
import { mergeChances, UNHEARD } from '../../experiment/chances.js';
import type { Experiment } from '../../experiment/experiment.js';
import { NOTES } from '../../experiment/notes.js';
import {
  ABSENCE,
  ARM_BITS,
  CELL,
  END,
  FLAGS,
  HAS_ID,
  ID_HIGH,
  ID_LOW,
  LEADS_EVENT,
  NEXT,
  RETRACTS,
  ROW_WIDTH,
  UNCOUNTED,
  type FoldableEvents,
} from './batch.js';
import type { IdChanges, SeenIds } from './seen-ids.js';

/**
 * Cells that more events can be folded into. `sums[i] + residues[i]` is the exact total, and
 * `sums[i]` the double nearest to it, so the order of events leaves no trace. That holds while the
 * total and the last bit of its smallest term are within about 105 bits of each other.
 */
export interface FoldedCells extends PeriodCells {
  readonly residues: Float64Array;
  chances?: Float64Array;
  absences?: Float64Array;
  notes?: Map<string, number>;
}

export interface FoldResult {
  /** Events that repeat one folded before. */
  readonly duplicates: number;
  readonly changed: boolean;
}

export function emptyFoldedCells(experiment: Experiment, period: number): FoldedCells {
  const { arms, sums, counts } = emptyCells(experiment, period);
  return { period, arms, sums, counts, residues: new Float64Array(sums.length) };
}

/** The rounding error of `sum = a + b`, exactly (Knuth's two-sum). */
function roundingError(a: number, b: number, sum: number): number {
  const partOfB = sum - a;
  return a - (sum - partOfB) + (b - partOfB);
}

function addExactly({ sums, residues }: FoldedCells, cell: number, value: number): void {
  const rough = sums[cell] + value;
  const residue = residues[cell] + roundingError(sums[cell], value, rough);
  const nearest = rough + residue;
  sums[cell] = nearest;
  residues[cell] = roundingError(rough, residue, nearest);
}

/** Says whether that changed it. */
function addChance(cells: FoldedCells, unit: number, chance: number): boolean {
  const chances = (cells.chances ??= new Float64Array(cells.arms.length).fill(UNHEARD));
  const before = chances[unit];
  chances[unit] = mergeChances(before, chance);
  return chances[unit] !== before;
}

/** Says whether that changed it. */
function addNote(cells: FoldedCells, name: string, count: number): boolean {
  const notes = (cells.notes ??= new Map<string, number>());
  const before = notes.get(name) ?? 0;
  const total = before + count;
  if (total === 0) notes.delete(name);
  else notes.set(name, total);
  return total !== before;
}

/**
 * Folds a period's events into its cells and seen ids, and leaves the events as they were.
 * Of two values for one id the larger counts, whichever came first. `closed` marks the cells that
 * hold these events already: their outcomes are passed over, and so are the notes.
 */
export function foldEvents(
  events: FoldableEvents,
  cells: FoldedCells,
  seen: SeenIds,
  changes?: IdChanges,
  closed?: Uint8Array,
): FoldResult {
  const { integers, values } = events.rows;
  let duplicates = 0;
  let changed = false;
  for (let row = events.firstRow; row !== END; row = integers[row * ROW_WIDTH + NEXT]) {
    const cell = integers[row * ROW_WIDTH + CELL];
    const flags = integers[row * ROW_WIDTH + FLAGS];
    if ((flags & ARM_BITS) !== 0) {
      const arm = cells.arms[cell] | (flags & ARM_BITS);
      changed ||= arm !== cells.arms[cell];
      cells.arms[cell] = arm;
      if (values[row] !== UNHEARD) changed = addChance(cells, cell, values[row]) || changed;
      continue;
    }
    if (closed?.[cell]) continue;
    const value = values[row];
    let kept = UNCOUNTED;
    if ((flags & HAS_ID) !== 0) {
      const low = integers[row * ROW_WIDTH + ID_LOW];
      const high = integers[row * ROW_WIDTH + ID_HIGH];
      const leads = (flags & LEADS_EVENT) !== 0;
      const slot = seen.insert(low, high, value, leads);
      if (slot >= 0) {
        kept = seen.valueAt(slot);
        const firstLead = leads && !seen.hasLed(slot);
        const firstChange = value !== kept && !seen.hasChanged(slot);
        if (leads && !firstLead) duplicates++;
        if (value <= kept && !firstLead && !firstChange) continue;
        seen.merge(slot, value, leads);
        if (firstChange) {
          const outcome = events.experiment.outcomes[Math.floor(cell / cells.arms.length)];
          addNote(cells, NOTES.changed(outcome), 1);
          changed = true;
        }
      }
      changes?.add(low, high, value, leads);
      if (value <= kept) continue;
    }
    changed = true;
    if ((flags & ABSENCE) !== 0) {
      (cells.absences ??= new Float64Array(cells.counts.length))[cell] += flags & RETRACTS ? -1 : 1;
      continue;
    }
    if (kept !== UNCOUNTED) addExactly(cells, cell, -kept);
    else cells.counts[cell] += flags & RETRACTS ? -1 : 1;
    addExactly(cells, cell, flags & RETRACTS ? -value : value);
  }
  if (events.notes !== null && closed === undefined) {
    for (const [name, count] of events.notes) changed = addNote(cells, name, count) || changed;
  }
  return { duplicates, changed };
}
