/**
 * Both tests follow streaks. A streak's surprisal is minus the log of its probability, and a streak
 * that begins at a given draw ever reaches a surprisal of s with probability at most exp(-s). The
 * error rate is shared among starting draws, and among lags or units.
 */
import { armCountOf, armIndexOf } from '../../experiment/arms.js';
import { isKnown } from '../../experiment/cells.js';
import { counted } from '../../experiment/counted.js';
import type { Experiment } from '../../experiment/experiment.js';
import { describePeriod } from '../../experiment/timeline.js';
import { type Draw, isUnsettled, ownChance } from './draw.js';
import { priorOf } from './evidence.js';
import { Alarm, FALSE_ALARMS, type Rule } from './running-check.js';
import { armWord, describeChance, quoted } from './wording.js';

/** A week of half hours. */
const LONGEST_CYCLE = 336;

interface Cycles {
  readonly draws: number;
  /** Of the latest draws, newest first. */
  readonly fingerprints: readonly number[];
  /** At `lag - 1`: the surprisal of the unbroken run of draws that equal the one `lag` before. */
  readonly streaks: readonly number[];
  /** At `lag - 1`: the number of draws in that run. */
  readonly lengths: readonly number[];
}

/** Does the schedule go round in a cycle? AABB switches at just the rate of a fair coin. */
export function repeatedDraws(experiment: Experiment): Rule<Cycles> {
  return {
    id: 'repeated-draws',
    start: { draws: 0, fingerprints: [], streaks: [], lengths: [] },
    step(state, { cells, draw }) {
      if (draw === null) return state;
      const draws = state.draws + 1;
      const fingerprint = fingerprintOf(draw.arms);
      const fingerprints = [fingerprint].concat(state.fingerprints.slice(0, LONGEST_CYCLE - 1));
      if (!state.fingerprints.includes(fingerprint))
        return { draws, fingerprints, streaks: [], lengths: [] };

      const surprisal = surprisalOf(draw);
      const streaks = state.fingerprints.map((earlier, index) =>
        earlier === fingerprint ? (state.streaks.at(index) ?? 0) + surprisal : 0,
      );
      const lengths = state.fingerprints.map((earlier, index) =>
        earlier === fingerprint ? (state.lengths.at(index) ?? 0) + 1 : 0,
      );
      const limit = -Math.log(FALSE_ALARMS.repeatedDraws * priorOf(draws));
      const lag =
        1 + streaks.findIndex((run, at) => run > limit && run > limit - Math.log(priorOf(at + 1)));
      if (lag === 0) return { draws, fingerprints, streaks, lengths };
      return new Alarm(
        'failed',
        `The schedule is not random: as of ${describePeriod(experiment, cells.period)}, it repeats the assignments of ` +
          `${counted(lag, 'draw')} before. It has done so for ` +
          `${counted(lengths[lag - 1], 'draw')} in a row, which has ${describeChance(streaks[lag - 1])}. ` +
          'Look for a fixed rota, a seed that is used again, or a ' +
          'draw that is kept for longer than design.hold says.',
      );
    },
    describe: ({ draws }) => ({ status: 'ok', message: `No cycle in ${counted(draws, 'draw')}.` }),
  };
}

/** 53 bits from two multiplicative hashes, so that a collision adds nothing to the error rate. */
function fingerprintOf(arms: Uint8Array): number {
  let [high, low] = [1, 2];
  for (let unit = 0; unit < arms.length; unit++) {
    high = Math.imul(high ^ (high >>> 15) ^ arms[unit], 0x85ebca6b) + 1;
    low = Math.imul(low ^ (low >>> 13) ^ arms[unit], 0xc2b2ae35) + 1;
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}

/** Minus the log of the chance of the known arms. */
export function surprisalOf(draw: Draw): number {
  let surprisal = 0;
  for (let unit = 0; unit < draw.arms.length; unit++) {
    const chance = isKnown(draw.arms[unit]) ? ownChance(draw, unit) : 1;
    if (isUnsettled(chance)) surprisal -= Math.log(chance);
  }
  return surprisal;
}

interface Stays {
  readonly draws: number;
  /** By unit: the arm of its stay as a bit, the surprisal of that stay, and the period in which it began. */
  readonly arms: Uint8Array;
  readonly streaks: readonly number[];
  readonly since: readonly number[];
}

/** Is a unit pinned to one arm? Among many units, that hardly moves the rates. */
export function stuckUnits(experiment: Experiment): Rule<Stays> {
  const { units } = experiment;
  const armCount = armCountOf(experiment);
  const zeros = units.map(() => 0);
  return {
    id: 'stuck-units',
    start: { draws: 0, arms: new Uint8Array(units.length), streaks: zeros, since: zeros },
    step(state, { cells, draw }) {
      if (draw === null) return state;
      // By arm: the latest rate, whose logarithm most units share.
      const [rates, surprisals] = [0, 1].map(() => new Float64Array(armCount));
      const [arms, streaks, since] = [
        state.arms.slice(),
        state.streaks.slice(),
        state.since.slice(),
      ];
      let isTossed = false;
      for (let unit = 0; unit < streaks.length; unit++) {
        if (!isKnown(draw.arms[unit])) continue;
        const arm = armIndexOf(draw.arms[unit]);
        const rate = draw.baseRateOf(unit, arm);
        if (!isUnsettled(rate)) continue;
        isTossed = true;
        if (rate !== rates[arm]) [rates[arm], surprisals[arm]] = [rate, -Math.log(rate)];
        const stays = arms[unit] === draw.arms[unit];
        arms[unit] = draw.arms[unit];
        streaks[unit] = (stays ? streaks[unit] : 0) + surprisals[arm];
        if (!stays) since[unit] = cells.period;
      }
      if (!isTossed) return state;
      const draws = state.draws + 1;
      const limit = -Math.log(
        (FALSE_ALARMS.stuckUnits * priorOf(draws)) / (armCount * units.length),
      );
      const stuck = streaks.findIndex((streak) => streak > limit);
      if (stuck < 0) return { draws, arms, streaks, since };
      return new Alarm(
        'failed',
        `The schedule is not random: as of ${describePeriod(experiment, cells.period)}, unit ${quoted(units[stuck].id)} ` +
          `has stayed in the ${armWord(experiment, armIndexOf(arms[stuck]))} arm since ` +
          `${describePeriod(experiment, since[stuck])}, which has ${describeChance(streaks[stuck])}. ` +
          'Look for an override or a cached assignment. A unit that is not randomised ' +
          'does not belong in units, and one that joined or left needs `from` or `until`.',
      );
    },
    describe: () => ({ status: 'ok', message: 'No unit has stayed in one arm for too long.' }),
  };
}
