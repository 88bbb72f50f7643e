/**
 * One period's cells as stored, little-endian and in slot order:
 *
 *     u32 units, u32 outcomes, f64 [sums, counts, residues][outcomes][units], u8 arms[units]
 *
 * A blob written before a slot was added is smaller, and holds nothing for that slot.
 */
import { emptyFoldedCells, type FoldedCells } from '../events/fold.js';
import type { Layout } from './layout.js';

const HEADER_BYTES = 8;
const PLANES = ['sums', 'counts', 'residues'] as const;

class Slots {
  readonly bytes: Buffer;
  readonly arms: Uint8Array;
  private readonly numbers: Float64Array;

  constructor(
    readonly units: number,
    readonly outcomes: number,
  ) {
    const length = PLANES.length * outcomes * units;
    const memory = new ArrayBuffer(HEADER_BYTES + 8 * length + units);
    new Uint32Array(memory, 0, 2).set([units, outcomes]);
    this.bytes = Buffer.from(memory);
    this.numbers = new Float64Array(memory, HEADER_BYTES, length);
    this.arms = new Uint8Array(memory, HEADER_BYTES + 8 * length, units);
  }

  /** One number for each unit slot. */
  row(plane: number, outcome: number): Float64Array {
    const start = (plane * this.outcomes + outcome) * this.units;
    return this.numbers.subarray(start, start + this.units);
  }
}

/** A copy, since a driver's buffer need not be aligned, with room for every slot of the layout. */
function expand(blob: Buffer | null, { size }: Layout): Slots {
  if (blob === null) return new Slots(size.units, size.outcomes);
  const stored = new Slots(blob.readUInt32LE(0), blob.readUInt32LE(4));
  if (stored.bytes.length !== blob.length) throw new Error('A stored period is damaged.');
  stored.bytes.set(blob);
  if (stored.units >= size.units && stored.outcomes >= size.outcomes) return stored;

  const wide = new Slots(
    Math.max(stored.units, size.units),
    Math.max(stored.outcomes, size.outcomes),
  );
  wide.arms.set(stored.arms);
  for (const plane of PLANES.keys()) {
    for (let outcome = 0; outcome < stored.outcomes; outcome++) {
      wide.row(plane, outcome).set(stored.row(plane, outcome));
    }
  }
  return wide;
}

/** Visits each array of `cells` that runs by unit, with the stored array that runs by slot. */
function eachRow(
  layout: Layout,
  cells: FoldedCells,
  stored: Slots,
  visit: (byUnit: Float64Array | Uint8Array, bySlot: Float64Array | Uint8Array) => void,
): void {
  const units = layout.unitSlots.length;
  visit(cells.arms, stored.arms);
  for (const [plane, name] of PLANES.entries()) {
    for (const [outcome, slot] of layout.outcomeSlots.entries()) {
      visit(cells[name].subarray(outcome * units, (outcome + 1) * units), stored.row(plane, slot));
    }
  }
}

export function decodeCells(layout: Layout, period: number, blob: Buffer | null): FoldedCells {
  const cells = emptyFoldedCells(layout.experiment, period);
  const slots = layout.unitSlots;
  eachRow(layout, cells, expand(blob, layout), (byUnit, bySlot) => {
    for (let unit = 0; unit < slots.length; unit++) byUnit[unit] = bySlot[slots[unit]];
  });
  return cells;
}

/** The slots that the layout does not name keep what they hold in `previous`. */
export function encodeCells(layout: Layout, cells: FoldedCells, previous: Buffer | null): Buffer {
  const stored = expand(previous, layout);
  const slots = layout.unitSlots;
  eachRow(layout, cells, stored, (byUnit, bySlot) => {
    for (let unit = 0; unit < slots.length; unit++) bySlot[slots[unit]] = byUnit[unit];
  });
  return stored.bytes;
}
