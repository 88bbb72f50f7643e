/** What stands under a table: what its figures assume, leave out, or lack. */
import type { NoDailyEffect } from '../estimators/decision/daily-effect.js';
import { readsChances } from '../experiment/chances.js';
import { caveatsOf, whyNoRange } from './caveats.js';
import type { Circumstances } from './circumstances.js';
import { formatCount, formatDurationInWords } from './format.js';
import { isBelievable, isFigure, oneLookOf, type ResultRow } from './row.js';

const NO_DAILY_EFFECT: Record<NoDailyEffect, string> = {
  'not-a-total':
    'A mean, a ratio or a reading does not add up over units, so it has no total for a day.',
  'no-length': 'A total for a day needs periods.length.',
  'population-changes':
    'There is no total for a day, as the units in the experiment can differ from period to period.',
  'part-of-the-day':
    'There is no total for a day, as some times of day are measured less often than others.',
  'too-early': 'A total for a day needs a range, and two days of estimates.',
};

export function notesOnShipping(
  rows: readonly ResultRow[],
  circumstances: Circumstances,
): string[] {
  const hasDaily = rows.some(({ daily }) => isFigure(daily));
  const reasons = rows.flatMap(({ daily }) => (typeof daily === 'string' ? daily : []));
  return [
    ...rows.flatMap(notesOn),
    ...rows.flatMap((row) => noteOnOneLook(row, circumstances)),
    ...rows.flatMap((row) => noteOnPopulation(row, circumstances)),
    ...(hasDaily ? noteOnWashout(circumstances) : []),
    ...reasons
      .filter((reason) => hasDaily || reason !== 'not-a-total')
      .map((reason) => NO_DAILY_EFFECT[reason]),
  ];
}

export function notesOn({ result, name, ships }: ResultRow): string[] {
  const { average } = result;
  const lacksPercent =
    isBelievable(result) && average.sequence && !average.relative.sequence && result.goal !== null;
  const why = lacksPercent
    ? 'its level under control is too near 0, or too unsure, for a range in percent.'
    : whyNoRange(result);
  return [
    ...caveatsOf(result).map((caveat) => (ships ? caveat : `${result.contrast}: ${caveat}`)),
    ...(why === null || result.verdict === 'invalid' ? [] : [`${name}: ${why}`]),
  ];
}

function noteOnPopulation(
  { result: { units } }: ResultRow,
  { experiment, shown }: Circumstances,
): string[] {
  if (readsChances(experiment.design)) {
    return [
      'The figures are for the units and periods in which a coin could have gone either way.',
    ];
  }
  const all = experiment.units.length;
  return units < all && !shown.rebuilding
    ? [
        `The figures are for ${formatCount(units)} of the ${formatCount(all, 'unit')}. The others could not be both fully treated and fully untreated.`,
      ]
    : [];
}

function noteOnWashout({ experiment }: Circumstances): string[] {
  const { washout, cooldown } = experiment.periods;
  return washout + cooldown > 0
    ? [
        `The total for a day leaves out the ${formatDurationInWords(washout + cooldown)} of washout and cooldown in each period, as nothing was measured then.`,
      ]
    : [];
}

/** A trial with few draws may end before its sequence begins, and this range is then its answer. */
function noteOnOneLook({ result, name }: ResultRow, { shown }: Circumstances): string[] {
  const oneLook = oneLookOf(result);
  return shown.ended && !result.maturing && result.average.sequence === null && oneLook !== null
    ? [
        `${name}: there were too few observations for a range that holds at every look. If this end was planned in advance, the range for one look holds: ${oneLook}.`,
      ]
    : [];
}
