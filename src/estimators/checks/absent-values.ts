/**
 * A mean leaves out the events that lack its value. If the treatment changes their share, as when a
 * serializer omits zeros, the arms' means are of different kinds of event.
 */
import { armCountOf, armIndexOf, CONTROL_ARM } from '../../experiment/arms.js';
import { isKnown } from '../../experiment/cells.js';
import { coinsOf } from '../../experiment/coins.js';
import { designOf } from '../../experiment/designs/index.js';
import type { Experiment } from '../../experiment/experiment.js';
import { NOTES } from '../../experiment/notes.js';
import { outcomeName } from '../../experiment/outcome.js';
import { drawOf } from '../../experiment/schedule.js';
import type { Observation, Rule } from './running-check.js';
import { armWord, percent, quoted } from './wording.js';

/** In standard errors: high enough for a look in every period. */
const THRESHOLD = 3.5;
/** A smaller gap between the shares hardly moves a mean. */
const LEAST_GAP = 0.005;

/** Sums over one arm's draws, of absences `a` and of all events `n`. */
interface Moments {
  readonly a: number;
  readonly n: number;
  readonly aa: number;
  readonly an: number;
  readonly nn: number;
}

interface Absences {
  /** By arm. */
  readonly arms: readonly Moments[];
  /** Those of the draw in force, by coin: cells that share a coin are not independent evidence. */
  readonly open: ReadonlyMap<number, readonly [absent: number, all: number]>;
  readonly drawn: number | null;
  readonly bare: number;
  readonly accompanied: boolean;
}

const NONE: Moments = { a: 0, n: 0, aa: 0, an: 0, nn: 0 };

/** The outcomes of means without a `default`. */
export function meanOutcomesOf({ metrics }: Experiment): string[] {
  return [
    ...new Set(
      metrics.flatMap((metric) =>
        metric.kind === 'mean' && metric.default === undefined ? outcomeName(metric) : [],
      ),
    ),
  ];
}

/** A key of `open` is the coin times the number of arms, plus the arm. */
function closed({ arms, open }: Pick<Absences, 'arms' | 'open'>): Moments[] {
  const sums = [...arms];
  for (const [key, [absent, all]] of open) {
    const { a, n, aa, an, nn } = sums[key % arms.length];
    sums[key % arms.length] = {
      a: a + absent,
      n: n + all,
      aa: aa + absent ** 2,
      an: an + absent * all,
      nn: nn + all ** 2,
    };
  }
  return sums;
}

/** The variance of a / n is that of the residuals a - share * n, about the share of both arms. */
function differ(state: Absences, control: Moments, treated: Moments): boolean {
  const absent = control.a + treated.a;
  // Otherwise the events without the value are of another kind, and never have it.
  if (!state.accompanied && 2 * state.bare < absent) return false;
  const share = absent / (control.n + treated.n);
  const varianceOf = ({ n, aa, an, nn }: Moments): number =>
    Math.max(aa - 2 * share * an + share ** 2 * nn, n * share * (1 - share)) / n ** 2;
  const gap = Math.abs(treated.a / treated.n - control.a / control.n);
  const error = Math.sqrt(varianceOf(control) + varianceOf(treated));
  // The normal tail falls as exp(-z^2 / 2), so this shares the error rate among the comparisons.
  const threshold = Math.sqrt(THRESHOLD ** 2 + 2 * Math.log(state.arms.length - 1));
  return gap > LEAST_GAP && gap > threshold * error;
}

export function absentValues(experiment: Experiment): Rule<readonly Absences[]> {
  const { units, outcomes, design } = experiment;
  const means = meanOutcomesOf(experiment);
  const coinOf = coinsOf(design, designOf(experiment)).of;

  function after(
    state: Absences,
    name: string,
    { cells, drawn, whole, immature }: Observation,
  ): Absences {
    if (immature.has(name)) return state;
    const isNew = drawn !== state.drawn;
    const open = new Map(isNew ? [] : state.open);
    const start = outcomes.indexOf(name) * units.length;
    cells.arms.forEach((arm, unit) => {
      const absent = cells.absences?.[start + unit] ?? 0;
      const all = absent + cells.counts[start + unit];
      if (all === 0 || !isKnown(arm) || whole?.[unit] === 0) return;
      const key = state.arms.length * coinOf[unit] + armIndexOf(arm);
      const before = open.get(key) ?? [0, 0];
      open.set(key, [before[0] + absent, before[1] + all]);
    });
    const sums = { arms: isNew ? closed(state) : state.arms, open };
    // Every checkpoint would hold an open draw, so it is closed with its last period.
    const isHeld = drawOf(experiment, cells.period + 1) === drawn;
    return {
      ...(isHeld ? sums : { arms: closed(sums), open: new Map() }),
      drawn,
      bare: state.bare + (cells.notes?.get(NOTES.bare(name)) ?? 0),
      accompanied: state.accompanied || (cells.notes?.has(NOTES.accompanied(name)) ?? false),
    };
  }

  return {
    id: 'absent-values',
    start: means.map(() => ({
      arms: new Array<Moments>(armCountOf(experiment)).fill(NONE),
      open: new Map(),
      drawn: null,
      bare: 0,
      accompanied: false,
    })),
    step: (states, observation) => states.map((state, at) => after(state, means[at], observation)),
    describe(states) {
      const findings = states.flatMap((state, at) => {
        const sums = closed(state);
        const control = sums[CONTROL_ARM];
        const arm = sums.findIndex((each) => differ(state, control, each));
        if (arm < 0) return [];
        return `${quoted(means[at])} is absent from ${percent(sums[arm].a, sums[arm].n)} of ${armWord(experiment, arm)} events and ${percent(control.a, control.n)} of control ones, and its mean leaves those out.`;
      });
      if (findings.length === 0) {
        return { status: 'ok', message: 'Values are not absent more often under one arm.' };
      }
      return {
        status: 'warning',
        message: `${findings.join(' ')} If an absent value stands for 0, give the metric default: 0. If those events are not meant to have one, leave them out with the metric's where.`,
      };
    },
  };
}
