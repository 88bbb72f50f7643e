/**
 * In each run of `size` draws, a unit or a cluster has each arm equally often, in random order.
 * The orders are independent, so one draw alone is that of fair coins.
 */
import { armAt, armCountOf, armIndexOf } from '../arms.js';
import { CONTROL, isKnown, TREATED } from '../cells.js';
import type { Experiment } from '../experiment.js';
import { restrictsNeighbours, restrictsOwnArm, type Requirement } from '../exposure.js';
import { DesignError } from '../input-error.js';
import { evenRamp } from '../ramp.js';
import { drawsSoFar } from '../schedule.js';
import { bernoulliDesign } from './bernoulli.js';
import { clusterDesign } from './cluster.js';
import { degreesOf, type Asked, type Design, type Shape } from './design.js';
import { logAdd, logChoose } from './log-math.js';
import { logAllControl, type Urn } from './other-arms.js';

/** What one unit's or cluster's arm is to the first unit of a shape, and to the second. */
interface Role {
  readonly isOwn: readonly [first: boolean, second: boolean];
  /** The number of neighbours that have this arm. */
  readonly counts: readonly [first: number, second: number];
}

/** By draw, then for each of the two units: the fewest and the most treated neighbours still to come. */
type Needs = readonly number[];

const MOST_STEPS = 5_000_000;

export function blocksDesign(experiment: Experiment, size: number, by: 'unit' | 'cluster'): Design {
  const { units } = experiment;
  const arms = armCountOf(experiment);
  const each = size / arms;
  const coins = (by === 'unit' ? bernoulliDesign : clusterDesign)(units, evenRamp(arms));
  const coinOf = (unit: number): number => (by === 'unit' ? unit : coins.blockOf[unit]);
  /** Of an arm that has come `times` in the run's `draws` so far. */
  const chanceAfter = (draws: number, times: number): number =>
    Math.max(0, Math.min(1, (each - times) / (size - draws)));
  return {
    ...coins,
    law: (parameter, compared) => ({
      ...coins.law(parameter, compared),
      logProbabilityOver: (shape, asked) =>
        logProbabilityOver(
          { size, treated: each, control: each },
          rolesOf(shape, by),
          shape,
          asked,
        ),
    }),
    startDraw(_, earlier = []) {
      // The order is exchangeable, so a draw whose arm is unknown is as one that is still to come.
      const [draws, last] = [0, 1].map(() => new Int32Array(units.length));
      const times = new Int32Array(units.length * arms);
      earlier.forEach((known, at) => {
        for (let unit = 0; unit < known.length; unit++) {
          const coin = coinOf(unit);
          if (!isKnown(known[unit]) || last[coin] > at) continue;
          last[coin] = at + 1;
          draws[coin]++;
          times[coin * arms + armIndexOf(known[unit])]++;
        }
      });
      const results = new Int8Array(units.length).fill(-1);
      return {
        chance(unit, arm) {
          const coin = coinOf(unit);
          if (results[coin] >= 0) return Number(results[coin] === arm);
          return chanceAfter(draws[coin], times[coin * arms + arm]);
        },
        record(unit, arm) {
          if (results[coinOf(unit)] < 0) results[coinOf(unit)] = arm;
        },
      };
    },
    keyedDraw(draw, dice) {
      const draws = drawsSoFar(experiment, draw);
      return (unit) => {
        const { id, cluster = id } = units[unit];
        const times = new Array<number>(arms).fill(0);
        let latest = 0;
        draws.forEach((drawn, at) => {
          const roll = dice(drawn, by, by === 'unit' ? id : cluster);
          latest = armAt(roll, arms, (arm) => chanceAfter(at, times[arm]));
          times[latest]++;
        });
        return latest;
      };
    },
  };
}

function rolesOf(shape: Shape, by: 'unit' | 'cluster'): Role[] {
  const { firstReadsSecond, secondReadsFirst } = shape;
  const roleOf = (first: number, second: number, toFirst: number, toSecond: number): Role => ({
    isOwn: [first > 0, second > 0],
    counts: [toFirst + second * firstReadsSecond, toSecond + first * secondReadsFirst],
  });
  const times = (count: number, role: Role): Role[] => new Array<Role>(count).fill(role);
  return shape.blocks.flatMap(({ first, second, shared, onlyFirst, onlySecond }) =>
    by === 'cluster'
      ? [roleOf(first, second, shared + onlyFirst, shared + onlySecond)]
      : [
          ...times(first, roleOf(1, 0, 0, 0)),
          ...times(second, roleOf(0, 1, 0, 0)),
          ...times(shared, roleOf(0, 0, 1, 1)),
          ...times(onlyFirst, roleOf(0, 0, 1, 0)),
          ...times(onlySecond, roleOf(0, 0, 0, 1)),
        ],
  );
}

/** Convolves the counts of treated neighbours in all the draws at once, one role at a time. */
function logProbabilityOver(
  urn: Urn,
  roles: readonly Role[],
  shape: Shape,
  asked: readonly Asked[],
): number {
  const { size } = urn;
  const degrees = degreesOf(shape);
  const hasOtherArms = urn.treated + urn.control < size;
  let left: readonly number[] = degrees;
  const start: Needs = asked.flatMap((pair) =>
    pair.flatMap(({ min, max }, unit) => [min, Math.min(max, left[unit])]),
  );
  if (start.some((bound, at) => at % 2 === 0 && bound > start[at + 1])) return -Infinity;
  let states = new Map([[start.join(), { needs: start, log: 0 }]]);
  let steps = 0;
  for (const role of roles) {
    left = left.map((count, unit) => count - role.counts[unit]);
    const next: typeof states = new Map();
    /** `seen` of the role's arms matter so far, and `treated` of those are treated. */
    const visit = (
      before: Needs,
      after: Needs,
      log: number,
      seen: number,
      treated: number,
    ): void => {
      if (treated > urn.treated || seen - treated > urn.control) return;
      if (++steps > MOST_STEPS) throw tooManySteps();
      const draw = after.length / 4;
      if (draw === asked.length) {
        const chance =
          logChoose(size - seen, urn.treated - treated) -
          logChoose(size, urn.treated) +
          logAllControl(urn, seen - treated);
        const sofar = next.get(after.join())?.log ?? -Infinity;
        next.set(after.join(), { needs: after, log: logAdd(sofar, log + chance) });
        return;
      }
      const needs = before.slice(4 * draw, 4 * draw + 4);
      const byArm = [0, 1].map((arm) => needsAfter(needs, asked[draw], role, arm, left));
      const matters =
        byArm[0]?.join() !== byArm[1]?.join() ||
        (hasOtherArms && isRead(role, asked[draw], degrees));
      (matters ? byArm : byArm.slice(0, 1)).forEach((each, arm) => {
        if (each) visit(before, [...after, ...each], log, seen + Number(matters), treated + arm);
      });
    };
    for (const { needs, log } of states.values()) visit(needs, [], log, 0, 0);
    states = next;
  }
  return [...states.values()].reduce((total, { log }) => logAdd(total, log), -Infinity);
}

function isRead({ isOwn, counts }: Role, asked: Asked, degrees: readonly number[]): boolean {
  return asked.some(
    (requirement, unit) =>
      (isOwn[unit] && restrictsOwnArm(requirement)) ||
      (counts[unit] > 0 && restrictsNeighbours(requirement, degrees[unit])),
  );
}

/** One draw's needs after a role has had an arm in it; null if they can no longer be met. */
function needsAfter(
  needs: Needs,
  asked: readonly Requirement[],
  { isOwn, counts }: Role,
  arm: number,
  left: readonly number[],
): Needs | null {
  const after: number[] = [];
  for (const unit of [0, 1]) {
    if (isOwn[unit] && !(asked[unit].arms & (arm ? TREATED : CONTROL))) return null;
    // Clipping to what is left makes states that differ in nothing that matters equal.
    const min = Math.max(0, needs[2 * unit] - arm * counts[unit]);
    const max = Math.min(left[unit], needs[2 * unit + 1] - arm * counts[unit]);
    if (min > max) return null;
    after.push(min, max);
  }
  return after;
}

function tooManySteps(): DesignError {
  return new DesignError(
    'under blocks, an exposure that counts many neighbours in several draws of one run has too many ' +
      'cases to sum exactly',
    'Hold each draw for at least the carryover, draw `by: cluster`, or ask for all ' +
      'neighbours or none, as the total effect does.',
  );
}
