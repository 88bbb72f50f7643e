/** An estimator's states at a few recent periods, so that a late event redoes only what follows it. */
import { Estimator } from '../estimators/estimator.js';
import type { Check, ExperimentSummary, PeriodRow } from '../estimators/report.js';
import { hasOutcomes, type PeriodCells } from '../experiment/cells.js';
import type { Layout } from '../store/layout.js';
import { FIRST_PERIOD } from '../store/periods.js';

/**
 * How many periods back the checkpoints reach. They cost memory, so the reach grows only for an
 * experiment whose events come that late. An event beyond it recomputes from the start.
 */
const FIRST_REACH = 8;
const LONGEST_REACH = 64;

interface State {
  readonly period: number;
  readonly estimator: Estimator;
  /** By outcome: the periods, stored before it was configured, that hold no value of it. */
  readonly unrecorded: readonly number[];
}

export class Checkpoints {
  /** Ascending. The first is from before any period, and the last is the current one. */
  private states: State[];
  private reach = FIRST_REACH;

  constructor(private readonly layout: Layout) {
    const estimator = new Estimator(layout.experiment);
    this.states = [{ period: FIRST_PERIOD, estimator, unrecorded: layout.addedAfter.map(() => 0) }];
  }

  private get current(): State {
    return this.states[this.states.length - 1];
  }

  /** The last period that has been fed. */
  get period(): number {
    return this.current.period;
  }

  /** Goes back to the latest state that has seen nothing after `period`. */
  rewind(period: number): void {
    const distance = this.period - period;
    while (this.reach < distance && distance <= LONGEST_REACH) this.reach *= 2;
    this.states = this.states.filter((state, index) => index === 0 || state.period <= period);
  }

  /** Feeds the next period, on the way to period `last`. */
  advance(cells: PeriodCells, last: number): PeriodRow {
    const before = this.current;
    this.states = this.states.filter(
      (state, index) => index === 0 || isKept(state.period, last, this.reach),
    );
    const estimator = this.current === before ? before.estimator.fork() : before.estimator;
    const unrecorded = before.unrecorded.map(
      (count, outcome) => count + Number(this.lacks(cells, outcome)),
    );
    this.states.push({ period: cells.period, estimator, unrecorded });
    return estimator.advance(cells);
  }

  summary(): ExperimentSummary {
    const summary = this.current.estimator.summary();
    return { ...summary, checks: [...summary.checks, ...this.historyCheck()] };
  }

  private lacks(cells: PeriodCells, outcome: number): boolean {
    if (cells.period > (this.layout.addedAfter[outcome] ?? -Infinity)) return false;
    const units = cells.arms.length;
    const counts = cells.counts.subarray(outcome * units, (outcome + 1) * units);
    return counts.every((count) => count === 0) && hasOutcomes(cells);
  }

  private historyCheck(): Check[] {
    const { experiment, addedAfter } = this.layout;
    const gaps = this.current.unrecorded.flatMap((count, outcome) =>
      count === 0
        ? []
        : `${experiment.outcomes[outcome]} was added in period ${addedAfter[outcome]}, and has no value in ${count} of the periods up to it.`,
    );
    if (gaps.length === 0) return [];
    const advice =
      'Sums and counts read those periods as zero, which pulls their effects toward zero. ' +
      'Send the earlier events in again, or start a new store.';
    return [{ id: 'outcome-history', status: 'warning', message: `${gaps.join(' ')} ${advice}` }];
  }
}

/**
 * The older the states, the wider their spacing: at ages from 2^k up to 2^(k+1), multiples of 2^k.
 * So one is kept for each doubling, and a rewind redoes at most 4 times the periods that it must.
 */
function isKept(period: number, last: number, reach: number): boolean {
  const age = last - period;
  return age < 2 * reach && period % 2 ** Math.floor(Math.log2(Math.max(age, 1))) === 0;
}
