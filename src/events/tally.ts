import type { EventCounts } from '../estimators/report.js';
import type { PeriodCells } from '../experiment/cells.js';
import type { Experiment } from '../experiment/experiment.js';
import { InputError } from '../experiment/input-error.js';
import type { EventBatch } from './batch.js';
import { emptyFoldedCells, foldEvents, type FoldedCells } from './fold.js';
import { quote, type RejectionReason } from './rejection.js';
import { SeenIds } from './seen-ids.js';

/** Stops a wrong time column, in which each row is a new period, from using up the memory. */
const MAX_PERIODS = 1_000_000;
const MAX_CELLS = 500_000_000;

export interface FoldedEvents {
  /** In the configuration's order, each with its cells by ascending period. */
  readonly experiments: readonly {
    readonly experiment: Experiment;
    readonly cells: readonly PeriodCells[];
  }[];
  readonly events: EventCounts;
  /** Accepted events with an outcome in a washout or a cooldown. */
  readonly leftOut: number;
}

/** Folds batches into cells that all stay in memory, and counts their events. */
export class Tally {
  readonly #periods = new Map<Experiment, Map<number, { cells: FoldedCells; seen: SeenIds }>>();
  readonly #rejected = new Map<RejectionReason, number>();
  #usable = 0;
  #duplicates = 0;
  #leftOut = 0;

  constructor(experiments: readonly Experiment[]) {
    for (const experiment of experiments) this.#periods.set(experiment, new Map());
  }

  reject(reason: RejectionReason): void {
    this.#rejected.set(reason, (this.#rejected.get(reason) ?? 0) + 1);
  }

  fold(batch: EventBatch): void {
    this.#usable += batch.usable;
    this.#leftOut += batch.leftOut;
    for (const events of batch.periods) {
      const { cells, seen } = this.#periodOf(events.experiment, events.period);
      this.#duplicates += foldEvents(events, cells, seen).duplicates;
    }
  }

  result(): FoldedEvents {
    return {
      experiments: [...this.#periods].map(([experiment, periods]) => ({
        experiment,
        cells: [...periods.values()].map(({ cells }) => cells).sort((a, b) => a.period - b.period),
      })),
      events: {
        accepted: this.#usable - this.#duplicates,
        duplicate: this.#duplicates,
        rejected: Object.fromEntries([...this.#rejected].sort()),
      },
      leftOut: this.#leftOut,
    };
  }

  #periodOf(experiment: Experiment, period: number): { cells: FoldedCells; seen: SeenIds } {
    const periods = this.#periods.get(experiment);
    if (periods === undefined) throw new Error('The batch is from another configuration.');
    let state = periods.get(period);
    if (state === undefined) {
      const cellsEach = experiment.units.length * experiment.outcomes.length;
      const limit = Math.min(MAX_PERIODS, Math.floor(MAX_CELLS / cellsEach));
      if (periods.size >= limit) {
        throw new InputError(
          `Experiment ${quote(experiment.id)} has events in more than ${limit} periods, the most that can be analysed at once. Check periods.length, and that the period field holds no timestamps.`,
        );
      }
      state = { cells: emptyFoldedCells(experiment, period), seen: new SeenIds() };
      periods.set(period, state);
    }
    return state;
  }
}
