/** The results as two tables: what shipping would do, and apart from that, every other contrast. */
import { dailyEffectOf } from '../estimators/decision/daily-effect.js';
import type { Verdict } from '../estimators/report.js';
import { decidingContrasts } from '../experiment/roles.js';
import { describeRecentHarm, hasTurned } from './caveats.js';
import {
  confidenceOf,
  usableShareOf,
  type Circumstances,
  type ShownResult,
} from './circumstances.js';
import { describeContrast } from './design-text.js';
import {
  capitalised,
  formatCount,
  formatLevel,
  formatPercent,
  formatPercentRange,
  formatRange,
  formatSigned,
  NOTHING,
  roundedToThreeDigits,
} from './format.js';
import { isBelievable, isFigure, oneLookOf, type Daily, type ResultRow } from './row.js';
import { notesOn, notesOnShipping } from './table-notes.js';
import type {
  Badge,
  ContrastView,
  ExperimentView,
  Fact,
  Figure,
  ResultView,
  TableView,
} from './view.js';
import { describeResult, kindOf, marginOf, scaleOf } from './wording.js';

const BLANK: Figure = { value: NOTHING, range: null };

const TONES: Record<Verdict, Badge['tone']> = {
  collecting: 'neutral',
  inconclusive: 'neutral',
  benefit: 'good',
  harm: 'bad',
  invalid: 'caution',
};

export function tablesOf(
  circumstances: Circumstances,
): Pick<ExperimentView, 'shipping' | 'others'> {
  const { experiment, shown } = circumstances;
  const deciding = shown.results.filter(({ finding }) => finding !== null);
  const totals = new Set(
    shown.rebuilding && deciding.length > 0
      ? deciding.map(({ contrast }) => contrast)
      : decidingContrasts(experiment).map(({ id }) => id),
  );
  const rows = shown.results.map((result, index): ResultRow => {
    const { metric, contrast } = result;
    const ships = totals.has(contrast);
    const hasDaily = ships && isBelievable(result) && !hasTurned(result) && !shown.rebuilding;
    return {
      result,
      index,
      name: ships && result.arm === undefined ? metric : `${metric} · ${contrast}`,
      ships,
      daily: hasDaily
        ? dailyEffectOf(experiment, shown, result, usableShareOf(experiment, result))
        : null,
    };
  });
  const [shipping, others] = [true, false].map((ships) =>
    rows.filter((row) => row.ships === ships),
  );
  return {
    shipping: shipping.length > 0 ? shippingTable(shipping, circumstances) : null,
    others: others.length > 0 ? otherTable(others, circumstances) : null,
  };
}

function shippingTable(rows: readonly ResultRow[], circumstances: Circumstances): TableView {
  const totalled = rows.filter(({ daily }) => isFigure(daily));
  const hasDaily = totalled.length > 0;
  const isWhole = totalled.every(
    ({ result }) => result.units === circumstances.experiment.units.length,
  );
  return {
    title: 'What shipping would do',
    introduction: `This is the total effect: all units treated, against none. Each range holds with ${confidenceOf(circumstances.experiment)} confidence, however often you look.`,
    headings: [
      ...['Change in %', 'Change', 'Control', 'Treated'],
      ...(hasDaily ? [isWhole ? 'Whole market, a day' : 'Measured units, a day'] : []),
    ],
    contrasts: contrastsOf(rows, hasDaily, circumstances),
    notes: distinct(notesOnShipping(rows, circumstances)),
  };
}

function otherTable(rows: readonly ResultRow[], circumstances: Circumstances): TableView {
  return {
    title: 'Other comparisons',
    introduction:
      'The decision does not rest on these. They answer other questions than what shipping would do, and may point the other way: a unit can gain what its neighbours lose.',
    headings: ['Change in %', 'Change', 'From', 'To'],
    contrasts: contrastsOf(rows, false, circumstances),
    notes: distinct(rows.flatMap(notesOn)),
  };
}

function contrastsOf(
  rows: readonly ResultRow[],
  hasDaily: boolean,
  circumstances: Circumstances,
): ContrastView[] {
  const { experiment } = circumstances;
  return distinct(rows.map(({ result }) => result.contrast)).map((id) => {
    const own = rows.filter(({ result }) => result.contrast === id);
    const contrast = experiment.contrasts.find((each) => each.id === id);
    const isPlain = own[0].ships && own[0].result.arm === undefined;
    return {
      id,
      about: isPlain
        ? null
        : contrast
          ? describeContrast(experiment, contrast)
          : 'No longer configured.',
      results: own.map((row) => resultView(row, hasDaily, circumstances)),
    };
  });
}

function resultView(row: ResultRow, hasDaily: boolean, circumstances: Circumstances): ResultView {
  const { result, index, name, ships, daily } = row;
  const { metric, contrast, verdict, role, average, units, maturing } = result;
  const believed = isBelievable(result) ? average : null;
  const margin = marginOf(result);
  const kind = kindOf(result, circumstances);
  const oneLook = oneLookOf(result) ?? NOTHING;
  const facts: Fact[] = [
    ['Range for one look, at a planned end', oneLook],
    ['Based on', `${formatCount(average.periods, 'period')}, ${formatCount(units, 'unit')}`],
  ];
  if (maturing) facts.push(['Still maturing', formatCount(maturing, 'period')]);
  return {
    index,
    metric,
    contrast,
    name,
    role: ships ? `${role}${margin === null ? '' : `, margin ${margin}`}` : '',
    scale: scaleOf(result, circumstances),
    course:
      kind === 'sum' || kind === 'count' ? 'all units together, per period' : 'over all units',
    verdict,
    badges: badgesOf(result, ships),
    figures: [...figuresOf(believed), ...(hasDaily ? [dailyFigure(daily)] : [])],
    oneLook,
    ...describeResult(result, ships, circumstances),
    recentHarm: describeRecentHarm(result, name, circumstances.timeline),
    facts,
    estimate: believed?.estimate ?? null,
    relative: believed?.relative.estimate ?? null,
    sequence: believed?.sequence ?? null,
  };
}

/** Harm and Benefit are kept for what shipping would do. */
function badgesOf(result: ShownResult, ships: boolean): Badge[] {
  const { verdict, finding } = result;
  const badges: Badge[] = [{ label: capitalised(verdict), tone: TONES[verdict] }];
  if (!ships && (verdict === 'harm' || verdict === 'benefit')) {
    badges[0] = { label: verdict === 'harm' ? 'Worse' : 'Better', tone: 'neutral' };
  }
  if (verdict === 'inconclusive' && finding?.status === 'within-margin') {
    badges[0] = { label: 'Within margin', tone: 'good' };
  }
  if (hasTurned(result)) {
    badges[0] = { ...badges[0], tone: 'neutral' };
    badges.push(
      ships ? { label: 'Recent harm', tone: 'bad' } : { label: 'Worse lately', tone: 'neutral' },
    );
  }
  return badges;
}

function figuresOf(average: ShownResult['average'] | null): Figure[] {
  const { estimate = null, baseline = null } = average ?? {};
  if (average === null || estimate === null) return [BLANK, BLANK, BLANK, BLANK];
  const { relative, sequence } = average;
  const level = (change: number): Figure =>
    baseline === null ? BLANK : { value: formatLevel(baseline + change, estimate), range: null };
  return [
    relative.estimate === null
      ? BLANK
      : {
          value: formatPercent(relative.estimate),
          range: relative.sequence ? formatPercentRange(relative.sequence) : 'no range',
        },
    { value: formatSigned(estimate), range: sequence ? formatRange(sequence) : 'no range' },
    level(0),
    level(estimate),
  ];
}

function dailyFigure(daily: Daily): Figure {
  if (!isFigure(daily)) return BLANK;
  const [estimate, lower, upper] = [daily.estimate, ...daily.sequence].map(roundedToThreeDigits);
  return { value: formatSigned(estimate), range: formatRange([lower, upper]) };
}

function distinct(texts: readonly string[]): string[] {
  return [...new Set(texts)];
}
