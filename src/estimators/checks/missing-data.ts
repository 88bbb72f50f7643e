import { armCountOf } from '../../experiment/arms.js';
import { isConflict } from '../../experiment/cells.js';
import type { CoinMap } from '../../experiment/coins.js';
import { counted } from '../../experiment/counted.js';
import type { Experiment } from '../../experiment/experiment.js';
import { outcomeName } from '../../experiment/outcome.js';
import { describePeriod } from '../../experiment/timeline.js';
import { blockCoins, testedArms } from './draw.js';
import { departure, type Evidence, NO_EVIDENCE, weigh } from './evidence.js';
import { Alarm, FALSE_ALARMS, type Observation, type Rule } from './running-check.js';
import { armWord, inArm, otherArms, percent, quoted } from './wording.js';

/** Readings have gaps in ordinary use. Above this share, the gaps deserve a look. */
const TOLERATED_MISSING_READINGS = 0.05;

/** The cells that have some fault, among all cells seen. */
export interface Faults {
  readonly cells: number;
  readonly count: number;
  readonly first: { readonly period: number; readonly unit: number } | null;
}

export const NO_FAULTS: Faults = { cells: 0, count: 0, first: null };

/** Adds the cells of the units in `among`, or of all if that is null. */
export function countFaults(
  faults: Faults,
  period: number,
  values: ArrayLike<number>,
  fault: number,
  among: Uint8Array | null,
): Faults {
  let { cells, count, first } = faults;
  for (let unit = 0; unit < values.length; unit++) {
    if (among?.[unit] === 0) continue;
    cells++;
    if (values[unit] !== fault) continue;
    count++;
    first ??= { period, unit };
  }
  return { cells, count, first };
}

export function extent(experiment: Experiment, { cells, count, first }: Faults): string {
  const place =
    first &&
    `, first for unit ${quoted(experiment.units[first.unit].id)} in ${describePeriod(experiment, first.period)}`;
  return `${count.toLocaleString('en')} of ${counted(cells, 'cell')} (${percent(count, cells)})${place ?? ''}`;
}

export function conflicts(experiment: Experiment): Rule<Faults> {
  const both = armCountOf(experiment) === 2 ? 'both' : 'several';
  return {
    id: 'conflicts',
    start: NO_FAULTS,
    step: (faults, { cells, present }) =>
      countFaults(
        faults,
        cells.period,
        cells.arms.map((bits) => Number(isConflict(bits))),
        1,
        present,
      ),
    describe: (faults) =>
      faults.count === 0
        ? { status: 'ok', message: `No unit was given ${both} arms in one period.` }
        : {
            status: 'warning',
            message:
              `${both === 'both' ? 'Both' : 'Several'} arms were reported in ${extent(experiment, faults)}. Those assignments count ` +
              'as unknown. Look for a second assigning service, or for clocks and period ' +
              'boundaries that disagree with periods.start and periods.length.',
          },
  };
}

/** The outcomes that `reading` metrics read: for the other kinds, no event is a value too. */
export function readingsOf({ metrics }: Experiment): string[] {
  return [
    ...new Set(metrics.flatMap((metric) => (metric.kind === 'reading' ? outcomeName(metric) : []))),
  ];
}

export function countsOf(
  { outcomes, units }: Experiment,
  name: string,
  seen: Observation,
): Float64Array {
  const start = outcomes.indexOf(name) * units.length;
  return seen.cells.counts.subarray(start, start + units.length);
}

export function missingReadings(experiment: Experiment): Rule<readonly Faults[]> {
  const names = readingsOf(experiment);
  return {
    id: 'missing-readings',
    start: names.map(() => NO_FAULTS),
    step: (before, seen) =>
      names.map((name, at) =>
        seen.immature.has(name)
          ? before[at]
          : countFaults(
              before[at],
              seen.cells.period,
              countsOf(experiment, name, seen),
              0,
              seen.whole,
            ),
      ),
    describe(all) {
      const gaps = names.flatMap((name, at) =>
        all[at].count === 0 ? [] : `${quoted(name)} is missing in ${extent(experiment, all[at])}.`,
      );
      if (gaps.length === 0) return { status: 'ok', message: 'No reading is missing.' };
      const many = all.some(({ count, cells }) => count > TOLERATED_MISSING_READINGS * cells);
      return {
        status: many ? 'warning' : 'ok',
        message: `${gaps.join(' ')} The estimates describe only the cells that have a reading.`,
      };
    },
  };
}

/**
 * If the arm has no bearing on whether a reading arrives, then the units without one have each arm at
 * the design's rate, and so have those with one. The smaller of the two sets shows a fault sooner.
 */
export function missingBalance(experiment: Experiment, blocks: CoinMap): Rule<readonly Evidence[]> {
  const tests = readingsOf(experiment).flatMap((name) =>
    testedArms(experiment).flatMap((arm) =>
      [true, false].map((missing) => ({ name, arm, missing })),
    ),
  );
  return {
    id: 'missing-balance',
    start: tests.map(() => NO_EVIDENCE),
    step(before, seen) {
      if (seen.draw === null) return before;
      const after = [...before];
      for (const [index, { name, arm, missing }] of tests.entries()) {
        if (seen.immature.has(name)) continue;
        const counts = countsOf(experiment, name, seen);
        const isChosen = (unit: number): boolean =>
          seen.whole?.[unit] !== 0 && (counts[unit] === 0) === missing;
        const coins = blockCoins(seen.draw, arm, blocks, 'by-size', isChosen);
        after[index] = weigh(before[index], coins, seen.cells.period);
        const found = departure(after[index], FALSE_ALARMS.missingBalance / tests.length);
        // With no reading missing, a departure is one of the assignment rate alone.
        const withoutReading = after[missing ? index : index - 1];
        if (found === null || withoutReading.count === 0) continue;
        const where =
          (found.side === 'many') === missing
            ? `the ${armWord(experiment, arm)} arm`
            : otherArms(experiment, arm);
        return new Alarm(
          'warning',
          `${quoted(name)} is missing more often in ${where}, as of ` +
            `${describePeriod(experiment, seen.cells.period)}, so its estimates may be biased. Since ${describePeriod(experiment, found.since)}, ` +
            `${percent(found.heads, found.count)} of the cells ${missing ? 'without' : 'with'} it ` +
            `were ${inArm(experiment, arm)}; the design expects ${percent(found.expected, found.count)}. Look at ` +
            'whether the treatment changes what is measured or logged.',
        );
      }
      return after;
    },
    describe: () => ({ status: 'ok', message: 'No sign that one arm lacks more readings.' }),
  };
}
