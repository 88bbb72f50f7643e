/** An estimator's states at a few recent periods, so that a late event redoes only what follows it. */
import { Estimator } from '../estimators/estimator.js';
import type { ExperimentSummary, PeriodRow } from '../estimators/report.js';
import type { PeriodCells } from '../experiment/cells.js';
import type { Experiment } from '../experiment/experiment.js';
import { lastMature, maturitiesOf } from '../experiment/maturity.js';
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
}

export class Checkpoints {
  /** Ascending. The first is from before any period, and the last is the current one. */
  private states: State[];
  private reach = FIRST_REACH;
  /** The present, by which the states' periods were mature or not. */
  private now = -Infinity;
  /** For each maturity, the last period that had it. */
  private matured: readonly number[] = [];

  constructor(private readonly experiment: Experiment) {
    this.states = [{ period: FIRST_PERIOD, estimator: new Estimator(experiment) }];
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

  /** Moves the present on, and goes back to before the periods that have matured since. */
  mature(now: number): void {
    const { experiment, matured } = this;
    this.now = now;
    this.matured = maturitiesOf(experiment).map((each) => lastMature(experiment, each, now));
    matured.forEach((period, at) => {
      if (period < this.matured[at]) this.rewind(period);
    });
  }

  /** Feeds the next period, on the way to period `last`. */
  advance(cells: PeriodCells, last: number): PeriodRow {
    const before = this.current;
    // The next periods to mature will be read again, as will those that late events revise.
    const edges = this.matured.map((edge) => this.states.findLast(({ period }) => period <= edge));
    this.states = this.states.filter(
      (state, index) =>
        index === 0 ||
        edges.includes(state) ||
        [last, ...this.matured].some((newest) => isKept(state.period, newest, this.reach)),
    );
    const estimator = this.current === before ? before.estimator.fork() : before.estimator;
    this.states.push({ period: cells.period, estimator });
    return estimator.advance(cells, this.now);
  }

  summary(): ExperimentSummary {
    return this.current.estimator.summary(this.now);
  }
}

/**
 * The older the states, the wider their spacing: at ages from 2^k up to 2^(k+1), multiples of 2^k.
 * So one is kept for each doubling, and a rewind redoes at most 4 times the periods that it must.
 */
function isKept(period: number, last: number, reach: number): boolean {
  const age = last - period;
  return age >= 0 && age < 2 * reach && period % 2 ** Math.floor(Math.log2(Math.max(age, 1))) === 0;
}
