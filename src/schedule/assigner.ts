import { armLabelsOf } from '../experiment/arms.js';
import type { Design, Dice, KeyedDraw } from '../experiment/designs/design.js';
import { designOf } from '../experiment/designs/index.js';
import type { Experiment } from '../experiment/experiment.js';
import { endOf } from '../experiment/life.js';
import { recent } from '../experiment/memo.js';
import { rosterOf, type Roster } from '../experiment/roster.js';
import { drawOf } from '../experiment/schedule.js';

/** Where `arms` gives them other names than treated and control, it is one of those. */
export type Arm = 'treatment' | 'control' | (string & {});

export interface Assignment {
  readonly unit: string;
  readonly period: number;
  readonly arm: Arm;
}

/** A service asks about the draw in force, and around a switch about the ones beside it. */
const CACHED_DRAWS = 4;

/** One experiment's arms under one seed. */
export class Assigner {
  private readonly design: Design;
  private readonly roster: Roster;
  private readonly dice: Dice;
  private readonly labels: readonly Arm[];
  private readonly draws = new Map<number, KeyedDraw>();

  constructor(
    readonly experiment: Experiment,
    dice: Dice,
  ) {
    this.design = designOf(experiment);
    this.roster = rosterOf(experiment);
    this.dice = dice;
    this.labels = armLabelsOf(experiment);
  }

  /**
   * Null where the unit or the period is not in the experiment. An excluded period keeps its arms:
   * it is often excluded afterwards, which must not change what was drawn.
   */
  armOf(unit: number, period: number): Arm | null {
    const { experiment } = this;
    if (period < experiment.periods.first || period >= endOf(experiment.periods)) return null;
    const [from, until] = this.roster.spanOf(unit);
    const leaves = until + (experiment.units[unit].leavesMidway ? 1 : 0);
    if (period < from || period >= leaves) return null;
    const draw = drawOf(experiment, period);
    const make = (): KeyedDraw => this.design.keyedDraw(draw, this.dice);
    return this.labels[recent(this.draws, draw, make, CACHED_DRAWS)(unit)];
  }

  /** Of the periods from `from` up to, but without, `until`. */
  *between(from: number, until: number): Generator<Assignment, void> {
    for (let period = from; period < until; period++) {
      for (const [index, { id }] of this.experiment.units.entries()) {
        const arm = this.armOf(index, period);
        if (arm !== null) yield { unit: id, period, arm };
      }
    }
  }
}
