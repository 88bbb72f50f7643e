import { isUntested } from '../estimators/checks/wording.js';
import type { ExperimentReport, Report, Result, Verdict } from '../estimators/report.js';
import type { Experiment } from '../experiment/experiment.js';
import { describeStretch, endOf } from '../experiment/life.js';
import { alarmsIn, caveatsOf, describeRecentHarm } from '../page/caveats.js';
import { counted, formatChange, formatInterval, formatNumber, formatTable } from './format.js';
import { describeExclusion, describePeriod } from './life-text.js';

const LISTED_PERIODS = 10;

const VERDICT_MEANINGS: Record<Verdict, string> = {
  collecting: 'too little has been exposed so far for a verdict.',
  inconclusive: 'the sequence shows neither a benefit nor a harm beyond the margin.',
  benefit: 'the whole sequence came to lie on the side of the goal, and the interval still does.',
  harm: 'the whole sequence came to lie on the wrong side of the margin, and the interval still does.',
  invalid: 'a check failed, so the estimates cannot be trusted.',
};

function resultsTable({ analysis }: Experiment, results: readonly Result[]): string {
  const level = `${Number((100 * analysis.confidence).toFixed(4))}%`;
  return formatTable([
    [
      'metric',
      'contrast',
      'verdict',
      'effect',
      'relative',
      `${level} interval`,
      'sequence',
      'periods',
      'units',
    ],
    ...results.map(({ metric, contrast, verdict, recentHarm, average, units }) => [
      metric,
      contrast,
      recentHarm && verdict !== 'harm' ? `${verdict}, RECENT HARM` : verdict,
      formatNumber(average.estimate),
      formatChange(average.relative.estimate),
      formatInterval(average.interval),
      formatInterval(average.sequence),
      String(average.periods),
      String(units),
    ]),
  ]);
}

function resultNotes(result: Result): string[] {
  const { metric, contrast, warmUp, maturing = 0, average, periods } = result;
  const total = (key: 'unknownAssignment' | 'missingReading'): number =>
    periods.reduce((sum, { dropped }) => sum + dropped[key], 0);
  const [unknown, missing] = [total('unknownAssignment'), total('missingReading')];
  const passed = result.verdict === 'invalid' ? [] : alarmsIn(periods);
  if (result.recentHarm) passed.pop();
  const listed = passed
    .slice(-LISTED_PERIODS)
    .map(({ from, until }) => describeStretch(from, until));
  const notes = [
    ...caveatsOf(result).map((caveat) => `${contrast}: ${caveat}`),
    passed.length > 0 &&
      `${metric}, ${contrast}: an alarm for recent harm stood, and then cleared, in ${listed.join(', ')}${passed.length > listed.length ? ' and earlier' : ''}.`,
    unknown > 0 &&
      `${contrast}: ${counted(unknown, 'cell')} dropped out for an unknown assignment.`,
    missing > 0 && `${metric}: ${counted(missing, 'cell')} dropped out for a missing reading.`,
    warmUp > 0 &&
      `Warm-up left out ${counted(warmUp, 'period')}. Outcomes from before the start would save them.`,
    maturing > 0 && `${metric}: its maturity leaves out the latest ${counted(maturing, 'period')}.`,
    average.note === 'variance-not-positive' &&
      `${metric}, ${contrast}: the estimated variance is not positive, so there is no interval.`,
    average.note === 'too-few-observations' &&
      `${metric}, ${contrast}: too few observations for an ${average.estimate === null ? 'estimate' : 'interval'}.`,
    average.note === 'poor-overlap' &&
      `${metric}, ${contrast}: much of the volume has hardly been exposed, so there is no interval, and the estimate may have the wrong sign. See the overlap check.`,
    average.note === 'no-estimate' &&
      average.periods > 0 &&
      `${metric}, ${contrast}: the denominator is not positive under both exposures, so there is no estimate.`,
  ];
  return notes.filter((note) => note !== false);
}

function periodNotes(
  experiment: Experiment,
  { skipped, excluded, lastPeriod }: ExperimentReport,
): string[] {
  const { periods } = experiment;
  const notes = excluded.map((stretch) => `Excluded ${describeExclusion(experiment, stretch)}.`);
  if (endOf(periods) < Infinity) {
    notes.push(
      `Nothing counts from ${describePeriod(experiment, endOf(periods))} on: periods.end.`,
    );
  }
  if (skipped.length > 0) {
    const more = skipped.length > LISTED_PERIODS ? ' and more' : '';
    const listed = skipped.slice(0, LISTED_PERIODS).join(', ');
    notes.push(`Periods skipped for having no assignments: ${listed}${more}.`);
  }
  const beyond = (lastPeriod ?? -Infinity) - (periods.first + (periods.count ?? Infinity) - 1);
  if (beyond > 0) notes.push(`The events run ${counted(beyond, 'period')} past periods.count.`);
  return notes;
}

function experimentText(experiment: Experiment, report: ExperimentReport): string {
  // In the first periods, overlap may withhold an interval before its check warns.
  const isWithheld = report.results.some(({ average }) => average.note === 'poor-overlap');
  const troubled = report.checks.filter(
    ({ id, status }) => status !== 'ok' || (id === 'overlap' && isWithheld),
  );
  const untested = report.checks.filter(isUntested);
  const passed = report.checks
    .filter((check) => !troubled.includes(check) && !isUntested(check))
    .map(({ id }) => id);
  const notes = new Set([
    ...periodNotes(experiment, report),
    ...report.results.flatMap(resultNotes),
  ]);
  const upTo = report.lastPeriod === null ? '' : `, up to period ${report.lastPeriod}`;
  const remarks = [
    ...report.results.flatMap((result) => {
      const alarm = describeRecentHarm(result);
      return alarm === null ? [] : `Alarm, ${result.contrast}: ${alarm}`;
    }),
    ...troubled.map(
      ({ id, status, message }) => `Check ${id}: ${status.toUpperCase()}. ${message}`,
    ),
    ...(passed.length > 0 ? [`Checks passed: ${passed.join(', ')}.`] : []),
    ...untested.map(({ id, message }) => `Check ${id}: ${message}`),
    ...[...notes].map((note) => `Note: ${note}`),
  ];
  return [
    `Experiment ${report.id}: ${counted(experiment.units.length, 'unit')}${upTo}`,
    resultsTable(experiment, report.results),
    ...(remarks.length > 0 ? [remarks.join('\n')] : []),
  ].join('\n\n');
}

/** What the text needs beyond the report. `experiments` is in the report's order. */
export interface ReportSource {
  readonly experiments: readonly { readonly experiment: Experiment }[];
  /** Outcomes in a washout or cooldown. */
  readonly leftOut: number;
}

/** The report as a person reads it in a terminal. */
export function reportText(report: Report, folded: ReportSource): string {
  const { accepted, duplicate, ignored, rejected } = report.events;
  const rejections = Object.values(rejected).reduce((sum, count) => sum + count, 0);
  const count = (events: number): string => events.toLocaleString('en');
  const leftOut = folded.leftOut > 0 ? ` (${count(folded.leftOut)} in a washout or cooldown)` : '';
  const verdicts = new Set(
    report.experiments.flatMap(({ results }) => results.map(({ verdict }) => verdict)),
  );
  const footer = [
    `Events: ${count(accepted)} accepted${leftOut}, ${count(duplicate)} duplicate, ${ignored ? `${count(ignored)} ignored, ` : ''}${count(rejections)} rejected.`,
    'The interval holds for one look at a planned end; the sequence, however often you look.',
    ...[...verdicts].map((verdict) => `${verdict}: ${VERDICT_MEANINGS[verdict]}`),
  ];
  const sections = report.experiments.map((experiment, index) =>
    experimentText(folded.experiments[index].experiment, experiment),
  );
  return `${[...sections, footer.join('\n')].join('\n\n')}\n`;
}
