import type { EventCounts } from '../../estimators/report.js';
import { hasAssignments, hasOutcomes, type PeriodCells } from '../../experiment/cells.js';
import type { Experiment } from '../../experiment/experiment.js';
import { InputError } from '../../experiment/input-error.js';
import { quote, type Rejection, type RejectionReason } from '../rejection.js';
import type { ExperimentRules } from '../rules.js';
import { supersede } from '../versions/supersede.js';
import { VersionTable } from '../versions/version-list.js';
import type { FoldableBatch } from './batch.js';
import { emptyFoldedCells, foldEvents, type FoldedCells } from './fold.js';
import { SeenIds } from './seen-ids.js';

/** Stops a wrong time column, in which each row is a new period, from using up the memory. */
const MAX_PERIODS = 1_000_000;
const MAX_CELLS = 500_000_000;

export interface FoldedExperiment {
  readonly experiment: Experiment;
  /** By ascending period. */
  readonly cells: readonly PeriodCells[];
  /** By outcome: the number of cells that were given an empty field, and no value. */
  readonly blankCells: readonly number[];
}

export interface FoldedEvents {
  /** In the configuration's order. */
  readonly experiments: readonly FoldedExperiment[];
  readonly events: EventCounts;
  /** Accepted events with an outcome in a washout or a cooldown. */
  readonly leftOut: number;
}

class ExperimentTally {
  readonly latest = new VersionTable();
  private readonly periods = new Map<number, { cells: FoldedCells; seen: SeenIds }>();
  /** The cells that were given an empty field, by period. */
  private readonly blanks = new Map<number, Set<number>>();

  constructor(readonly experiment: Experiment) {}

  period(period: number): { cells: FoldedCells; seen: SeenIds } {
    let state = this.periods.get(period);
    if (state === undefined) {
      const { id, units, outcomes } = this.experiment;
      const limit = Math.min(MAX_PERIODS, Math.floor(MAX_CELLS / units.length / outcomes.length));
      if (this.periods.size >= limit) {
        throw new InputError(
          `Experiment ${quote(id)} has events in more than ${limit} periods, the most that can be analysed at once. Check periods.length, and that the period field holds no timestamps.`,
        );
      }
      const seen = new SeenIds(0.8 * (this.periods.get(period - 1)?.seen.size ?? 0));
      state = { cells: emptyFoldedCells(this.experiment, period), seen };
      this.periods.set(period, state);
    }
    return state;
  }

  noteBlank(period: number, unit: number, outcome: number): void {
    const cells = this.blanks.get(period) ?? new Set();
    this.blanks.set(period, cells.add(outcome * this.experiment.units.length + unit));
  }

  result(): FoldedExperiment {
    const { experiment } = this;
    const blankCells = experiment.outcomes.map(() => 0);
    for (const [period, cells] of this.blanks) {
      const counts = this.periods.get(period)?.cells.counts;
      for (const cell of cells) {
        if (!counts?.[cell]) blankCells[Math.floor(cell / experiment.units.length)]++;
      }
    }
    const cells = [...this.periods.values()]
      .map((state) => state.cells)
      .filter((each) => hasAssignments(each) || hasOutcomes(each));
    return { experiment, cells: cells.sort((a, b) => a.period - b.period), blankCells };
  }
}

/** Folds batches into cells that all stay in memory, and counts their events. */
export class CellAccumulator {
  private readonly experiments: ReadonlyMap<ExperimentRules, ExperimentTally>;
  private readonly rejected = new Map<RejectionReason, number>();
  private usable = 0;
  private ignored = 0;
  private duplicates = 0;
  private leftOut = 0;

  constructor(experiments: readonly Experiment[]) {
    this.experiments = new Map(experiments.map((each) => [each, new ExperimentTally(each)]));
  }

  reject({ reason, others = [] }: Pick<Rejection, 'reason' | 'others'>): void {
    for (const each of [reason, ...others])
      this.rejected.set(each, (this.rejected.get(each) ?? 0) + 1);
  }

  fold(batch: FoldableBatch): void {
    this.usable += batch.usable;
    this.ignored += batch.ignored;
    this.leftOut += batch.leftOut;
    const changes = batch.versions.flatMap((each) =>
      supersede(each, this.of(each.experiment).latest),
    );
    for (const events of [...batch.periods, ...changes]) {
      const { cells, seen } = this.of(events.experiment).period(events.period);
      this.duplicates += foldEvents(events, cells, seen).duplicates;
    }
    for (const { experiment, period, unit, outcome } of batch.blanks) {
      this.of(experiment).noteBlank(period, unit, outcome);
    }
  }

  result(): FoldedEvents {
    return {
      experiments: [...this.experiments.values()].map((tally) => tally.result()),
      events: {
        accepted: this.usable - this.duplicates,
        duplicate: this.duplicates,
        ...(this.ignored > 0 && { ignored: this.ignored }),
        rejected: Object.fromEntries([...this.rejected].sort()),
      },
      leftOut: this.leftOut,
    };
  }

  private of(experiment: ExperimentRules): ExperimentTally {
    const tally = this.experiments.get(experiment);
    if (tally === undefined) throw new Error('The batch is from another configuration.');
    return tally;
  }
}
