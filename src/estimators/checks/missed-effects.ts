/** Do outcomes depend on coins that the declared carryover and interference leave out? */
import { armCountOf } from '../../experiment/arms.js';
import { readsChances } from '../../experiment/chances.js';
import { counted } from '../../experiment/counted.js';
import type { Experiment } from '../../experiment/experiment.js';
import { drawOf, drawsPerRun } from '../../experiment/schedule.js';
import { Timeline } from '../../experiment/timeline.js';
import { addObservation, packedLength, solveInPlace } from '../forecast/ridge.js';
import { judgedPeriodsOf } from '../overlap/overlap.js';
import type { Comparison } from './expectation.js';
import { coinsBeyond, dosesOf, ownCoins, type Probe } from './probe.js';
import type { CheckResult, Observation, Rule } from './running-check.js';
import { missedEffectOf, NO_SCORES, rejects, withScores, type ScoreTest } from './score-test.js';
import type { Tosses } from './tosses.js';
import { drawBefore, oldestDrawBefore, type Setting, type Sighting } from './tracks.js';
import { inArm, notTested, quoted, rounded } from './wording.js';

/** Each check's chance of ever warning in a sound experiment. Its metrics and arms share it. */
const FALSE_WARNINGS = 0.01;
/** With fewer coins, a shock that is fitted on all units would take the effect with it. */
const FEWEST_COINS_FOR_SHOCK = 10;
const MOST_WITNESSES = 1000;

interface Hypothesis {
  readonly id: string;
  /** Null where no coin can be singled out. */
  readonly probe: Probe | null;
  /** The draw that a period tests, and the oldest that it or a later period may. */
  drawFor(experiment: Experiment, period: number): number | null;
  oldestDrawFor(experiment: Experiment, period: number): number;
  tossesOf(seen: Observation): readonly Tosses[] | null;
  comparisonOf(sighting: Sighting): Comparison | null;
  sharpen?(scores: Float64Array, comparison: Comparison): Float64Array;
  /** What the outcomes should not depend on, and what to do if they do. */
  readonly cause: string;
  readonly advice: string;
  readonly untested: CheckResult;
}

interface State {
  readonly draws: readonly { readonly drawn: number; readonly tosses: readonly Tosses[] }[];
  /** By track, then by arm after control. */
  readonly tests: readonly ScoreTest[];
  readonly rejectedIn: readonly (number | null)[];
}

export function carryover(setting: Setting): Rule<State> {
  const { experiment, coins } = setting;
  const lag = experiment.carryover + 1;
  const isAdaptive = readsChances(experiment.design);
  return missedEffect(setting, {
    id: 'carryover',
    probe: isAdaptive ? null : ownCoins(setting),
    drawFor: drawBefore,
    oldestDrawFor: oldestDrawBefore,
    tossesOf: ({ tossesBeforeRun }) => tossesBeforeRun,
    comparisonOf: ({ delayed }) => delayed,
    ...(coins.count >= FEWEST_COINS_FOR_SHOCK && { sharpen: lessCommonShock }),
    cause: `treating a unit ${counted(lag, 'period')} earlier`,
    advice:
      'The estimates miss that part of the effect, and may have the wrong sign. ' +
      `Set \`carryover: ${lag}\`, or leave out the start of each period with periods.washout.`,
    untested: isAdaptive
      ? notTested('an arm may change later chances or eligibility, which would pass for carryover.')
      : notTested('it takes a few periods whose carryover window follows a finished draw.', 'yet'),
  });
}

export function spillover(setting: Setting): Rule<State> {
  const { experiment } = setting;
  const { interference } = experiment;
  const probe = coinsBeyond(setting);
  const isNetwork = interference.type === 'network';
  return missedEffect(setting, {
    id: 'spillover',
    probe: probe?.tested.targets.length ? probe : null,
    drawFor: drawOf,
    oldestDrawFor: drawOf,
    tossesOf: ({ tosses }) => tosses,
    comparisonOf: ({ current }) => current,
    cause: isNetwork
      ? "treating the neighbours of a unit's neighbours"
      : "treating a unit's neighbours",
    advice:
      'The estimates miss that part of the effect, and may have the wrong sign. ' +
      (isNetwork
        ? 'Add those pairs to interference.edges, or draw larger clusters.'
        : 'Set `interference.type: network`.'),
    untested: whyUntested(experiment, probe),
  });
}

function whyUntested({ interference, units }: Experiment, probe: Probe | null): CheckResult {
  if (units.length === 1) return notTested('one unit has no neighbours.');
  if (interference.type === 'group')
    return notTested('groups do not say which units lie next to them.');
  if (!probe) return notTested('list the pairs of neighbours in interference.edges to test it.');
  if (probe.tested.targets.length === 0) {
    return notTested(
      'no unit one step beyond the declared neighbours has a coin apart from theirs.',
    );
  }
  return notTested('no coin beyond the declared neighbours could be singled out so far.', 'yet');
}

function missedEffect(setting: Setting, hypothesis: Hypothesis): Rule<State> {
  const { experiment, tracks } = setting;
  const { id, probe } = hypothesis;
  const { hold, draws: listed } = experiment.design;
  const plannedDraws =
    (listed?.length ?? judgedPeriodsOf(experiment.periods) / hold) / drawsPerRun(experiment);
  const arms = armCountOf(experiment) - 1;
  const alpha = FALSE_WARNINGS / experiment.metrics.length / arms;
  const fresh = new Array<ScoreTest>(tracks.length * arms).fill(NO_SCORES);
  return {
    id,
    start: { draws: [], tests: fresh, rejectedIn: fresh.map(() => null) },
    step(state, seen) {
      if (!probe) return state;
      const { drawn, sightings, cells } = seen;
      const tosses = hypothesis.tossesOf(seen);
      const { period } = cells;
      const draws = [...state.draws];
      if (tosses) draws.push({ drawn, tosses });
      const tested = draws.find((each) => each.drawn === hypothesis.drawFor(experiment, period));
      const doses = tested?.tosses.map((each) => dosesOf(probe, each));
      const isHeld = tested?.drawn === hypothesis.drawFor(experiment, period + 1);
      const tests = tracks.flatMap(({ isDenominator }, at) => {
        const own = state.tests.slice(at * arms, (at + 1) * arms);
        const sighting = isDenominator ? null : sightings[at];
        const comparison = sighting && hypothesis.comparisonOf(sighting);
        if (!doses || !comparison?.scores) return own;
        const scores = hypothesis.sharpen?.(comparison.scores, comparison) ?? comparison.scores;
        return own.map((test, arm) =>
          withScores(test, doses[arm], scores, comparison, { plannedDraws, isHeld }),
        );
      });
      const oldest = hypothesis.oldestDrawFor(experiment, period + 1);
      return {
        draws: draws.filter((each) => each.drawn >= oldest),
        tests,
        rejectedIn: state.rejectedIn.map(
          (found, at) => found ?? (rejects(tests[at], alpha) ? period : null),
        ),
      };
    },
    describe: (state) => findingOf(setting, hypothesis, state),
  };
}

function findingOf(
  { experiment, tracks }: Setting,
  { cause, advice, untested }: Hypothesis,
  { tests, rejectedIn }: State,
): CheckResult {
  const arms = armCountOf(experiment) - 1;
  const effects = rejectedIn.flatMap((period, at) => {
    if (period === null) return [];
    const effect = missedEffectOf(tests[at]);
    const verb = tests[at].sums.score > 0 ? 'raises' : 'lowers';
    const size =
      effect === null
        ? 'in typical cells, by an amount that large ones hide'
        : `by about ${rounded(Math.abs(effect), 2)}`;
    const { metric } = tracks[Math.floor(at / arms)];
    const which = arms > 1 ? `${inArm(experiment, 1 + (at % arms))}, ` : '';
    const date = new Timeline(experiment.periods).date(period);
    const onDate = date === null ? '' : `, on ${date}`;
    return `${verb} its ${quoted(metric.id)} ${size} (${which}found in period ${period}${onDate})`;
  });
  if (effects.length > 0) {
    return {
      status: 'warning',
      message: `It seems that ${cause} ${effects.join(', and ')}. ${advice}`,
    };
  }
  const isTested = tests.some(({ rho }) => rho !== null);
  return isTested ? { status: 'ok', message: `No sign of an effect of ${cause}.` } : untested;
}

/**
 * The scores less their fit on what was expected of each unit. No unit's outcome should depend on
 * a draw that is past, so here the fit may use them all.
 */
function lessCommonShock(scores: Float64Array, comparison: Comparison): Float64Array {
  const { expected, scales, features } = comparison;
  const size = features.size + 2;
  const loadings = new Float64Array(size).fill(1);
  const load = (unit: number): void => {
    loadings[1] = expected[unit] / scales[unit];
    for (let k = 2; k < size; k++) loadings[k] = features.values[unit * features.size + k - 2];
  };
  const [sums, penalties] = [new Float64Array(packedLength(size)), new Float64Array(size)];
  const stride = Math.ceil(scores.length / MOST_WITNESSES);
  let witnesses = 0;
  for (let unit = 0; unit < scores.length; unit += stride) {
    if (scores[unit] === 0) continue;
    load(unit);
    addObservation(sums, loadings, 0, size, scores[unit], 1);
    for (let k = 0; k < size; k++) penalties[k] += loadings[k] ** 2;
    witnesses++;
  }
  for (let k = 0; k < size; k++) penalties[k] /= witnesses;
  solveInPlace(sums, penalties);
  const rest = scores.slice();
  for (let unit = 0; unit < rest.length; unit++) {
    if (scores[unit] === 0) continue;
    load(unit);
    let fit = 0;
    for (let k = 0; k < size; k++) fit += sums[sums.length - size + k] * loadings[k];
    if (Number.isFinite(fit)) rest[unit] -= fit;
  }
  return rest;
}
