/** The report as a person reads it in a terminal: the page's view, in the page's words. */
import type { Result } from '../estimators/report.js';
import { counted } from '../experiment/counted.js';
import { alarmsIn } from '../page/caveats.js';
import { experimentView, timelineOf } from '../page/overview.js';
import type { ReportedExperiment } from '../page/report-page.js';
import type { Timeline } from '../experiment/timeline.js';
import type { ExperimentView, ResultView, TableView } from '../page/view.js';
import { breakdownText } from './breakdown-text.js';
import { formatTable } from './format.js';
import type { ReportContent } from './report-content.js';

const LISTED_ALARMS = 3;
const ONE_LOOK =
  'The range for one look is narrower, and holds only if you decide once, at an end planned in advance.';

export function reportText(
  { experiments, events, leftOut = 0 }: Pick<ReportContent, 'experiments' | 'events' | 'leftOut'>,
  withBreakdown = false,
): string {
  const { accepted, duplicate, ignored, rejected } = events;
  const rejections = Object.values(rejected).reduce((sum, count) => sum + count, 0);
  const count = (number: number): string => number.toLocaleString('en');
  const unmeasured = leftOut > 0 ? ` (${count(leftOut)} in a washout or cooldown)` : '';
  const footer = `Events: ${count(accepted)} accepted${unmeasured}, ${count(duplicate)} duplicate, ${ignored ? `${count(ignored)} ignored, ` : ''}${count(rejections)} rejected.`;
  const sections = experiments.map((each) => experimentText(each, withBreakdown));
  // Numbers are copied from a terminal, and the page's minus is not one to a spreadsheet.
  const hasTables = experiments.some(({ report }) => report.lastPeriod !== null);
  const closing = hasTables ? `${footer}\n${ONE_LOOK}` : footer;
  return `${[...sections, closing].join('\n\n')}\n`.replace(/−(?=\d)/g, '-');
}

function experimentText(reported: ReportedExperiment, withBreakdown: boolean): string {
  const { experiment, report, removed, breakdown } = reported;
  const view = experimentView({ experiment, summary: report, removed }, 0);
  const tables = [view.shipping, view.others].filter((table) => table !== null);
  const timeline = timelineOf(experiment, report);
  const notes = report.results.flatMap((result) => notesOnPeriods(result, timeline));
  const shown = (view.shipping ?? view.others)?.contrasts.flatMap(({ results }) => results) ?? [];
  return [
    decisionLines(view),
    ...tables.map(tableLines),
    ...(withBreakdown ? breakdownText(breakdown, shown, timeline) : []),
    [
      ...checkLines(view),
      ...view.excluded,
      ...(view.skipped === null ? [] : [view.skipped]),
      ...[...new Set(notes)].map((note) => `Note: ${note}`),
    ],
  ]
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');
}

function decisionLines({ id, title, reason, arms, design, progress }: ExperimentView): string[] {
  return [
    `Experiment ${id}: ${title}`,
    ...(arms.length > 0
      ? arms.map((each) => `Arm ${each.arm}: ${each.decision}. ${each.reason}`)
      : [reason]),
    ...progress.outlook,
    '',
    formatTable([['Design', design], ...progress.facts]),
  ];
}

function tableLines({ title, introduction, headings, contrasts, notes }: TableView): string[] {
  const results = contrasts.flatMap((contrast) => contrast.results);
  const head = ['Metric', 'Verdict', ...headings, 'Range for one look'];
  return [
    `${title}. ${introduction}`,
    ...contrasts.flatMap(({ id, about }) => (about === null ? [] : `${id}: ${about}`)),
    '',
    formatTable([head, ...results.flatMap(rowsOf)]),
    ...scaleLines(results),
    ...results.flatMap(({ recentHarm }) => recentHarm ?? []),
    ...notes.map((note) => `Note: ${note}`),
  ];
}

/** Each figure has its range below it. */
function rowsOf({ name, role, badges, figures, oneLook }: ResultView): string[][] {
  const all = [...figures, { value: oneLook, range: null }];
  return [
    [name, badges.map(({ label }) => label).join(', '), ...all.map(({ value }) => value)],
    [`  ${role}`, '', ...all.map(({ range }) => range ?? '')],
  ];
}

function scaleLines(results: readonly ResultView[]): string[] {
  const scales = [...new Set(results.map(({ scale }) => scale))].filter((scale) => scale !== '');
  const parts = scales.map((scale) => {
    const metrics = new Set(results.flatMap((each) => (each.scale === scale ? each.metric : [])));
    return `${scale} for ${[...metrics].join(', ')}`;
  });
  return parts.length > 0 ? [`Changes and levels are ${parts.join('; ')}.`] : [];
}

function checkLines({ troubled, passed, untested }: ExperimentView): string[] {
  return [
    ...troubled.map(
      ({ id, status, message }) => `Check ${id}: ${status.toUpperCase()}. ${message}`,
    ),
    ...(passed.length > 0 ? [`${counted(passed.length, 'check')} passed.`] : []),
    ...untested.map(({ id, message }) => `Check ${id}: ${message}`),
  ];
}

/** What the page shows in its charts. */
function notesOnPeriods(result: Result, timeline: Timeline): string[] {
  const { metric, contrast, warmUp, maturing = 0, periods } = result;
  const total = (key: 'unknownAssignment' | 'missingReading'): number =>
    periods.reduce((sum, { dropped }) => sum + dropped[key], 0);
  const [unknown, missing] = [total('unknownAssignment'), total('missingReading')];
  const passed = result.verdict === 'invalid' ? [] : alarmsIn(periods);
  if (result.recentHarm) passed.pop();
  const listed = passed.slice(-LISTED_ALARMS).map((stretch) => timeline.stretch(stretch));
  const notes = [
    passed.length > 0 &&
      `${metric}, ${contrast}: an alarm for recent harm stood, and then cleared: ${listed.join('; ')}${passed.length > listed.length ? '; and earlier' : ''}.`,
    unknown > 0 &&
      `${contrast}: ${counted(unknown, 'cell')} dropped out for an unknown assignment.`,
    missing > 0 && `${metric}: ${counted(missing, 'cell')} dropped out for a missing reading.`,
    warmUp > 0 &&
      `Warm-up left out ${counted(warmUp, 'period')}. Outcomes from before the start would save them.`,
    maturing > 0 && `${metric}: its maturity leaves out the latest ${counted(maturing, 'period')}.`,
  ];
  return notes.filter((note) => note !== false);
}
