/**
 * Folds events into a sparse period, through one set of dense arrays that is wiped after each use.
 * The work for a period follows its events and its filled cells, not the number of units.
 */
import {
  ARM_BITS,
  CELL,
  END,
  FLAGS,
  NEXT,
  ROW_WIDTH,
  type FoldableEvents,
} from '../events/folding/batch.js';
import { foldEvents, type FoldedCells, type FoldResult } from '../events/folding/fold.js';
import type { IdChanges, SeenIds } from '../events/folding/seen-ids.js';
import type { ExperimentRules } from '../events/rules.js';
import { UNHEARD } from '../experiment/chances.js';
import type { StoredCells } from './cell-blob.js';
import {
  slotNamesOf,
  positionsOf,
  slotPositions,
  type SlotPositions,
  type Slots,
} from './slots.js';

export class Workbench {
  private readonly positions: SlotPositions;
  /** By position in the experiment. */
  private readonly unitSlots: Int32Array;
  private readonly outcomeSlots: Int32Array;
  private readonly cells: FoldedCells & { readonly absences: Float64Array };
  private readonly carried: Uint8Array;
  /** The places that may hold something. One may be listed several times. */
  private usedUnits: number[] = [];
  private usedCells: number[] = [];
  /** The cells of units and outcomes that are not configured. They pass through. */
  private others: StoredCells = { assignments: [], totals: [] };

  constructor(experiment: ExperimentRules, slots: Slots) {
    const { units, outcomes } = slotNamesOf(experiment);
    const size = units.length * outcomes.length;
    this.positions = slotPositions(slots, experiment);
    this.unitSlots = positionsOf(units, slots.units);
    this.outcomeSlots = positionsOf(outcomes, slots.outcomes);
    this.cells = {
      period: 0,
      arms: new Uint8Array(units.length),
      sums: new Float64Array(size),
      counts: new Float64Array(size),
      residues: new Float64Array(size),
      absences: new Float64Array(size),
    };
    this.carried = new Uint8Array(size);
  }

  /** Follow it with `unload`, before anything is awaited. */
  load({ assignments, totals, notes }: StoredCells): void {
    const { cells, positions } = this;
    cells.notes = notes && new Map(notes);
    for (const assignment of assignments) {
      const unit = positions.units[assignment.unit];
      if (unit < 0) this.others.assignments.push(assignment);
      else {
        cells.arms[unit] = assignment.arms;
        if (assignment.chance !== undefined) {
          cells.chances ??= new Float64Array(cells.arms.length).fill(UNHEARD);
          cells.chances[unit] = assignment.chance;
        }
        this.usedUnits.push(unit);
      }
    }
    for (const total of totals) {
      const [unit, outcome] = [positions.units[total.unit], positions.outcomes[total.outcome]];
      if (unit < 0 || outcome < 0) {
        this.others.totals.push(total);
        continue;
      }
      const cell = outcome * cells.arms.length + unit;
      cells.counts[cell] = total.count;
      cells.sums[cell] = total.sum;
      cells.residues[cell] = total.residue;
      cells.absences[cell] = total.absences ?? 0;
      this.carried[cell] = Number(total.carried);
      this.usedCells.push(cell);
    }
  }

  /** `inCarried` says that the events are so old that carried cells hold theirs already. */
  fold(events: FoldableEvents, seen: SeenIds, changes: IdChanges, inCarried: boolean): FoldResult {
    const { integers } = events.rows;
    const { arms, counts } = this.cells;
    for (let row = events.firstRow; row !== END; row = integers[row * ROW_WIDTH + NEXT]) {
      const cell = integers[row * ROW_WIDTH + CELL];
      if ((integers[row * ROW_WIDTH + FLAGS] & ARM_BITS) === 0) {
        if (counts[cell] === 0) this.usedCells.push(cell);
      } else if (arms[cell] === 0) this.usedUnits.push(cell);
    }
    return foldEvents(events, this.cells, seen, changes, inCarried ? this.carried : undefined);
  }

  unload(): StoredCells {
    const { arms, chances, counts, sums, residues, absences, notes } = this.cells;
    const stored = this.others;
    for (const unit of this.usedUnits) {
      if (arms[unit] === 0) continue;
      const assignment = { unit: this.unitSlots[unit], arms: arms[unit] };
      const chance = chances?.[unit] ?? UNHEARD;
      stored.assignments.push(chance === UNHEARD ? assignment : { ...assignment, chance });
      if (chances) chances[unit] = UNHEARD;
      arms[unit] = 0;
    }
    for (const cell of this.usedCells) {
      // Cells that were carried over may lack what a later version takes out of them.
      if (counts[cell] <= 0) counts[cell] = sums[cell] = residues[cell] = 0;
      if (counts[cell] > 0 || absences[cell] > 0) {
        stored.totals.push({
          unit: this.unitSlots[cell % arms.length],
          outcome: this.outcomeSlots[Math.floor(cell / arms.length)],
          count: counts[cell],
          sum: sums[cell],
          residue: residues[cell],
          absences: Math.max(0, absences[cell]),
          carried: this.carried[cell] === 1,
        });
      }
      counts[cell] = sums[cell] = residues[cell] = absences[cell] = this.carried[cell] = 0;
    }
    this.usedUnits = [];
    this.usedCells = [];
    this.others = { assignments: [], totals: [] };
    return { ...stored, notes };
  }
}
