/**
 * `assignment-rate`, where only the chance p of the arm that was given is known. For each arm, I / p
 * has the mean 1 where that arm has a chance, and 0 where it has none. Times the least chance, it is
 * the result of a coin of that chance.
 *
 * So too much is proof of a fault. Too little may also be a chance that is smaller than any so far,
 * and has not yet come up: that only warns, and is tested afresh when the least chance halves.
 */
import { armIndexOf } from '../../experiment/arms.js';
import { isKnown } from '../../experiment/cells.js';
import type { Experiment } from '../../experiment/experiment.js';
import { describePeriod } from '../../experiment/timeline.js';
import { isUnsettled, ownChance, testedArms, type Draw } from './draw.js';
import {
  Coins,
  departure,
  type Departure,
  type Evidence,
  NO_EVIDENCE,
  ofTooMany,
  weigh,
} from './evidence.js';
import { Alarm, FALSE_ALARMS, type Rule } from './running-check.js';
import { armWord, percent } from './wording.js';

interface State {
  /** A power of 2 that no chance so far is below. */
  readonly least: number;
  /** By arm. */
  readonly evidence: readonly Evidence[];
}

/** A lower one would leave the test no power. */
const LEAST_CHANCE = 2 ** -7;

export function givenRate(experiment: Experiment): Rule<State> {
  const arms = testedArms(experiment);
  const alpha = FALSE_ALARMS.assignmentRate / arms.length;
  const fresh = arms.map(() => NO_EVIDENCE);
  const summarise = (arm: number, { since, heads, expected }: Departure): string =>
    `Since ${describePeriod(experiment, since)}, the ${armWord(experiment, arm)} arm was given ` +
    `${percent(heads, expected)} as often as the logged chances imply.`;
  return {
    id: 'assignment-rate',
    start: { least: 1, evidence: fresh },
    step(before, { cells: { period }, draw }) {
      if (draw === null) return before;
      const least = Math.min(before.least, leastChanceIn(draw));
      // The evidence of too much holds at any least chance, so only that of too little is dropped.
      const kept = before.evidence.map((each) => (least < before.least ? ofTooMany(each) : each));
      const evidence = kept.map((each, arm) => weigh(each, coinsOf(draw, arm, least), period));
      for (const arm of arms) {
        const found = departure(evidence[arm], alpha);
        if (found?.side !== 'many') continue;
        return new Alarm(
          'failed',
          `${summarise(arm, found)} Compare the assigning service with fields.probability and ` +
            'fields.eligible, and look for lost assignment events of the other arms.',
        );
      }
      return { least, evidence };
    },
    describe({ evidence }) {
      const rare = arms.flatMap((arm) => {
        const found = departure(evidence[arm], alpha);
        return found ? summarise(arm, found) : [];
      });
      if (rare.length === 0) {
        return { status: 'ok', message: 'Each arm is as frequent as the logged chances imply.' };
      }
      return {
        status: 'warning',
        message:
          `${rare.join(' ')} Either fields.probability is too high, or such an arm has almost no ` +
          'chance in many cells. Its estimate then misses its effect there. Keep every chance above ' +
          '1%, or mark those cells with fields.eligible.',
      };
    },
  };
}

/** A stand-in is a mean of true chances, so some true one is no larger. */
function leastChanceIn(draw: Draw): number {
  let least = 1;
  for (let unit = 0; unit < draw.arms.length; unit++) {
    if (!isKnown(draw.arms[unit]) || !isUnsettled(ownChance(draw, unit))) continue;
    for (const chances of draw.chances) least = Math.min(least, chances[unit]);
  }
  return Math.max(LEAST_CHANCE, 2 ** Math.floor(Math.log2(least)));
}

function coinsOf(draw: Draw, arm: number, least: number): Coins {
  const coins = new Coins();
  for (let unit = 0; unit < draw.arms.length; unit++) {
    if (!isKnown(draw.arms[unit])) continue;
    const chance = ownChance(draw, unit);
    if (!isUnsettled(chance)) continue;
    coins.add(armIndexOf(draw.arms[unit]) === arm ? Math.min(1, least / chance) : 0, least);
  }
  return coins;
}
