/**
 * Notices harm that began lately, which the average over the whole run is slow to show. It is the
 * mixture Shiryaev-Roberts e-detector of Shin, Ramdas and Rinaldo. With S the standardised harm
 * beyond the margin since some period, V its variance, and T the planned length, the alarm is raised at
 *
 *     mean over bets b, of the sum over those periods, of exp(b S - b^2 V / 2) / T  >=  1 / alpha
 *
 * V is made of the terms themselves, so an extreme value weighs against its own evidence, and
 * periods that share a draw count as that one draw.
 */
import { logAdd } from '../../experiment/designs/log-math.js';
import type { Experiment } from '../../experiment/experiment.js';
import { drawsPerRun } from '../../experiment/schedule.js';
import type { IntervalRule } from '../inference/intervals.js';
import { judgedPeriodsOf } from '../overlap/overlap.js';
import type { PeriodHarm } from './period-harm.js';

export interface HarmDetector {
  readonly bets: readonly number[];
  /** Oldest first. The first also stands for all earlier ones, with which no period to come shares a draw. */
  readonly onsets: readonly Onset[];
  /** Of a period of weight 1, lately. */
  readonly usualVariance: number | null;
  readonly alarm: Alarm | null;
}

/** A period in which harm may have begun. */
interface Onset {
  readonly period: number;
  /** Standardises the period's covariances. */
  readonly scale: number;
  /** By bet. */
  readonly logEvidence: readonly number[];
}

interface Alarm {
  readonly period: number;
  /** The harm that raised it, in standard errors a period, or less. */
  readonly size: number;
  /** Page's cumulative sum: the log likelihood ratio of no harm against that size. */
  readonly recovery: number;
}

const LARGEST_BET = 2;
const SMALLEST_BET = 0.25;
/** Periods that share a draw want smaller bets, down to this many times smaller. */
const LONGEST_SPAN = 16;
const USUAL_RATE = 0.1;
/** In usual variances. One extreme period must not mute those after it. */
const LARGEST_STEP = 10;
/** Harm follows the daily cycle, so an alarm must outlast hours in which it is far smaller. */
const LARGEST_SIZE = 1;
const RECOVERED = Math.log(100);

export function newDetector(experiment: Experiment): HarmDetector {
  const { design, carryover, periods } = experiment;
  const length = judgedPeriodsOf(periods);
  const hold = design.draws ? length / design.draws.length : design.hold;
  const span = Math.max(1, hold) * drawsPerRun(experiment) + carryover;
  const smallest = SMALLEST_BET / Math.min(LONGEST_SPAN, span);
  const bets: number[] = [];
  for (let bet = LARGEST_BET; bet >= smallest; bet /= 2) bets.push(bet);
  return { bets, onsets: [], usualVariance: null, alarm: null };
}

/** `mayRaise` is false while the estimate may have the wrong sign. */
export function withHarm(
  before: HarmDetector,
  harm: PeriodHarm,
  { periods }: Experiment,
  { alpha, widening }: IntervalRule,
  mayRaise: boolean,
): HarmDetector {
  const { bets } = before;
  const { period, variance, weight } = harm;
  const usual = before.usualVariance ?? weight * variance;
  // The period's own variance follows the daily cycle, and the usual one steadies it.
  const error = widening * Math.sqrt((variance + usual / weight) / 2);
  if (!(error > 0 && error < Infinity) || !Number.isFinite(harm.excess)) return before;
  const usualVariance =
    usual + USUAL_RATE * (Math.min(weight * variance, LARGEST_STEP * usual) - usual);
  const z = harm.excess / error;
  const own = variance * (widening / error) ** 2;
  const scale = (widening * Math.sqrt(harm.shortfall)) / error;

  const prior = -Math.log(judgedPeriodsOf(periods));
  const opened = [
    ...closeOnsets(before.onsets, harm),
    { period, scale, logEvidence: bets.map(() => prior) },
  ];
  let [shared, added] = [0, own];
  const onsets = opened
    .toReversed()
    .map((onset): Onset => {
      shared += scale * onset.scale * (harm.covariances.get(onset.period) ?? 0);
      // A covariance that is negative by chance would pass for evidence.
      added = own + Math.max(0, shared);
      const logEvidence = onset.logEvidence.map(
        (log, at) => log + bets[at] * z - (bets[at] ** 2 * added) / 2,
      );
      return { ...onset, logEvidence };
    })
    .reverse();

  const next = { bets, onsets, usualVariance, alarm: null };
  if (!before.alarm) return { ...next, alarm: mayRaise ? alarmOf(next, period, alpha) : null };
  const { size } = before.alarm;
  const recovery = Math.max(0, before.alarm.recovery + (size ** 2 * added) / 2 - size * z);
  if (recovery < RECOVERED) return { ...next, alarm: { ...before.alarm, recovery } };
  // The harm that has passed is no evidence of the next.
  return { ...next, onsets: [] };
}

/** Merges the onsets that will all grow alike from now on. */
function closeOnsets(onsets: readonly Onset[], { covariances }: PeriodHarm): Onset[] {
  const firstOpen = onsets.findIndex(({ period }) => covariances.has(period));
  const closed = firstOpen < 0 ? onsets.length : firstOpen + 1;
  if (closed <= 1) return [...onsets];
  const merged = onsets.slice(0, closed).reduce((sum, onset) => ({
    ...onset,
    logEvidence: onset.logEvidence.map((log, at) => logAdd(log, sum.logEvidence[at])),
  }));
  return [merged, ...onsets.slice(closed)];
}

/**
 * Whether the evidence passes a bar that it has a chance of at most `alpha` ever to pass. After x
 * planned lengths the bar is 2 max(1, x^2) / alpha. It only rises, so the evidence over it is at most
 * a mixture of the onsets whose weights add up to alpha, and Ville's inequality applies.
 */
export function isAlarmingForGood(detector: HarmDetector, lengths: number, alpha: number): boolean {
  const bar = (2 * Math.max(1, lengths) ** 2) / alpha;
  return evidenceByBet(detector).reduce(logAdd) >= Math.log(detector.bets.length * bar);
}

function evidenceByBet({ bets, onsets }: HarmDetector): number[] {
  return bets.map((_, at) =>
    onsets.reduce((sum, { logEvidence }) => logAdd(sum, logEvidence[at]), -Infinity),
  );
}

function alarmOf(detector: HarmDetector, period: number, alpha: number): Alarm | null {
  const { bets } = detector;
  const byBet = evidenceByBet(detector);
  const total = byBet.reduce(logAdd);
  if (!(total >= Math.log(bets.length / alpha))) return null;
  const size = bets.reduce((sum, bet, at) => sum + bet * Math.exp(byBet[at] - total), 0);
  return { period, size: Math.min(LARGEST_SIZE, size), recovery: 0 };
}
