/**
 * Do the exact and the additive estimate agree, as they must if the effects of the coins add up?
 * They weigh the same residual, so their difference in a cell is that residual times
 *
 *     g = I_treated / p_treated - I_control / p_control - sum over its coins of (W - p) / (p (1 - p))
 *
 * which is uncorrelated with every single coin. The exact estimate is mostly the noise of the rarest
 * exposures, so the test gives each cell the same variance, and not the same weight.
 */
import type { Experiment } from '../../experiment/experiment.js';
import { Model } from '../../experiment/model.js';
import { describePeriod } from '../../experiment/timeline.js';
import { judgedPeriodsOf } from '../overlap/overlap.js';
import { NEITHER_SIDE } from '../terms/exposed.js';
import { sharingADraw } from '../terms/summation.js';
import type { Terms } from '../terms/terms.js';
import type { CheckResult, Rule } from './running-check.js';
import { leavesMixture, PLANNED_VARIANCE_OVER_RHO } from './score-test.js';
import type { Setting } from './tracks.js';
import { notTested, quoted } from './wording.js';

/** The chance of ever warning where the effects do add up. The additive results share it. */
const FALSE_WARNINGS = 0.01;
/** An exposure that is rarer than this would add almost nothing but a wait for it. */
const LARGEST_WEIGHT = 512;

interface Score {
  readonly period: number;
  readonly score: number;
  /** The sum of the cells' expected squares. */
  readonly expected: number;
}

interface Test {
  readonly score: number;
  readonly expected: number;
  /** The sum of the products of the periods that share a draw, each with itself too. */
  readonly observed: number;
  readonly open: readonly Score[];
  readonly rho: number | null;
  readonly rejected: { readonly period: number; readonly isAbove: boolean } | null;
}

const UNTESTED: Test = { score: 0, expected: 0, observed: 0, open: [], rho: null, rejected: null };

/** Its state is by metric, then by contrast. */
export function additivity({ experiment, followed }: Setting): Rule<readonly Test[]> {
  const { metrics, contrasts, periods } = experiment;
  const model = Model.of(experiment);
  const additive = contrasts.filter(({ assume }) => assume === 'additive');
  const alpha = FALSE_WARNINGS / (metrics.length * additive.length);
  const planned = judgedPeriodsOf(periods);
  const after = (test: Test, latest: Score): Test => {
    const open = sharingADraw(model, test.open, latest.period);
    const earlier = open.reduce((sum, { score }) => sum + score, 0);
    const score = test.score + latest.score;
    const expected = test.expected + latest.expected;
    const observed = test.observed + latest.score * (latest.score + 2 * earlier);
    const rho = test.rho ?? (expected * planned) / PLANNED_VARIANCE_OVER_RHO;
    const differs = leavesMixture(score, Math.max(expected, observed), rho, alpha);
    const rejected = differs ? { period: latest.period, isAbove: score < 0 } : null;
    return { score, expected, observed, open: [...open, latest], rho, rejected };
  };
  return {
    id: 'additivity',
    start: metrics.flatMap(() => contrasts.map(() => UNTESTED)),
    step: (tests, { terms }) =>
      tests.map((test, at) => {
        const given = terms.at(at);
        const latest = given && !test.rejected ? scoreOf(model, followed, given) : null;
        return latest ? after(test, latest) : test;
      }),
    describe: (tests) => findingOf(experiment, tests),
  };
}

/** Null if the period has no cell in which the two estimates differ. */
function scoreOf(
  model: Model,
  followed: Int32Array,
  { period, additive, adjusted }: Terms,
): Score | null {
  if (!additive || !adjusted.shared) return null;
  const { states, probabilities } = additive.exact;
  const [forTreated, forControl] = probabilities.weights;
  const { reachOf } = model.neighbourhoods;
  const { offsets, targets } = model.coinReach.byReach;
  // A shock that is fitted on all units is a sum of their outcomes, so the coins add up in it too.
  const [errors] = adjusted.shared.residuals;
  const [sums, variances] = [0, 1].map(() => new Float64Array(offsets.length - 1).fill(NaN));
  let [score, expected] = [0, 0];
  for (const unit of followed) {
    const side = states[unit];
    const weights = forTreated[unit] + forControl[unit];
    if (side > NEITHER_SIDE || weights > LARGEST_WEIGHT) continue;
    const reach = reachOf[unit];
    if (Number.isNaN(sums[reach])) {
      sums[reach] = variances[reach] = 0;
      for (const { sides, weights: bySide } of additive.draws) {
        for (let link = offsets[reach]; link < offsets[reach + 1]; link++) {
          const coin = sides[targets[link]];
          if (coin > NEITHER_SIDE) continue;
          const [ofTreated, ofControl] = [bySide[0][targets[link]], bySide[1][targets[link]]];
          sums[reach] += coin === 0 ? ofTreated : coin === 1 ? -ofControl : 0;
          variances[reach] += ofTreated + ofControl;
        }
      }
    }
    const variance = weights - variances[reach];
    if (!(variance > 1e-6 * weights)) continue;
    const exact = side === 0 ? forTreated[unit] : side === 1 ? -forControl[unit] : 0;
    score += ((exact - sums[reach]) * errors[unit]) / Math.sqrt(variance);
    expected += errors[unit] ** 2;
  }
  return expected > 0 && expected < Infinity ? { period, score, expected } : null;
}

function findingOf(experiment: Experiment, tests: readonly Test[]): CheckResult {
  const { metrics, contrasts } = experiment;
  const found = tests.flatMap(({ rejected }, at) => {
    if (!rejected) return [];
    const metric = metrics[Math.floor(at / contrasts.length)];
    return (
      `By ${describePeriod(experiment, rejected.period)}, the additive estimate of ${quoted(metric.id)} in contrast ` +
      `${contrasts[at % contrasts.length].id} lay ${rejected.isAbove ? 'above' : 'below'} the ` +
      'exact one by more than chance allows.'
    );
  });
  if (found.length > 0) {
    const advice =
      'The effects do not add up, as when spillover has a threshold or saturates, so that estimate ' +
      'is biased and may have the wrong sign. Remove `assume: additive`, and assign neighbours ' +
      'together to keep the range narrow.';
    return { status: 'warning', message: `${found.join(' ')} ${advice}` };
  }
  return tests.some(({ rho }) => rho !== null)
    ? {
        status: 'ok',
        message:
          'The additive and the exact estimate agree so far. Only a large difference would show.',
      }
    : notTested(
        'no cell so far depends on several coins, yet on few enough to have an exact estimate.',
      );
}
