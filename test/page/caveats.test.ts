/** The page, the saved report, the terminal and the log tell the same of one experiment. */
import { pino } from 'pino';
import { expect, test } from 'vitest';
import { reportText } from '../../src/cli/report-text.js';
import { DECISIONS } from '../../src/estimators/report.js';
import { analyzeEvents } from '../../src/monitor/analyze.js';
import { alarmsIn } from '../../src/page/caveats.js';
import { buildOverview } from '../../src/page/overview.js';
import { renderReportPage } from '../../src/page/report-page.js';
import { citySettings } from '../../src/simulation/city.js';
import { configOf, started } from '../monitor/harness.js';
import { breaksAndIsMended, PRICING, simulatedEvents } from '../server/serve.js';

const ZONES = { ...PRICING, units: [...'abcdefghijkl'], analysis: {} };

function told(settings, periods, direct) {
  const config = configOf({ experiments: [settings] });
  const [experiment] = config.experiments;
  const report = analyzeEvents(config, simulatedEvents(experiment, periods, direct));
  const experiments = [{ experiment, report: report.experiments[0], cells: [], breakdown: null }];
  const content = { experiments, events: report.events, rejected: [] };
  return {
    experiment,
    summary: report.experiments[0],
    terminal: reportText(content),
    withoutScript: /<noscript>.*<\/noscript>/.exec(renderReportPage(content).html)[0],
  };
}

test('a standing alarm is told beside a verdict of benefit, and one that has passed as past', () => {
  const broken = told(ZONES, 120, breaksAndIsMended);
  const { period } = broken.summary.results[0].recentHarm;
  const notice = `The alarm for recent harm to revenue has stood since period ${period}. The verdict and`;
  expect(broken.terminal).toMatch(/^revenue +Benefit, Recent harm /m);
  expect(broken.terminal).toContain(notice);
  expect(broken.terminal).not.toContain('cleared');
  expect(broken.withoutScript).toContain(notice);

  const mended = told(ZONES, 160, breaksAndIsMended);
  expect(mended.terminal).toContain(`stood, and then cleared: periods ${period} to 1`);
  expect(mended.terminal + mended.withoutScript).not.toMatch(/Recent harm|has stood/);
});

test('experiments are listed by how urgent their decision is', () => {
  const { experiment, summary } = told(ZONES, 20, 1);
  const experiments = DECISIONS.map((decision) => ({
    experiment: { ...experiment, id: decision },
    summary: { ...summary, decision },
  }));
  const overview = buildOverview({
    now: 0,
    experiments,
    events: null,
    rejected: [],
    problem: null,
  });
  expect(overview.experiments.map(({ id }) => id)).toEqual([
    'stop',
    'investigate',
    'ship',
    'continue',
    'no-gain',
  ]);
});

test('the log has each change of the verdict and of the alarm once', async () => {
  const lines = [];
  const logger = pino({}, { write: (line) => lines.push(JSON.parse(line)) });
  const monitor = await started({ experiments: [ZONES] }, { logger });
  const events = simulatedEvents(monitor.experiments()[0].experiment, 160, breaksAndIsMended);
  for (const [from, until] of [
    [0, 100],
    [100, 119],
    [119, 120],
    [120, 160],
  ]) {
    await monitor.ingest(events.filter(({ period }) => period >= from && period < until));
    await monitor.refresh();
  }
  const about = { experiment: 'pricing', metric: 'revenue', contrast: 'total' };
  expect(lines.filter(({ verdict }) => verdict === 'benefit')).toMatchObject([
    { ...about, msg: 'The verdict is benefit' },
    { ...about, msg: 'The alarm for recent harm stands', level: 40, period: expect.any(Number) },
    { ...about, msg: 'The alarm for recent harm no longer stands' },
  ]);
});

test('a gap in the estimates does not end the mark of an alarm', () => {
  const estimates = [1, 2, 5, 6, 7].map((period) => ({ period, recentHarm: period % 5 !== 1 }));
  expect(alarmsIn(estimates)).toEqual([
    { from: 2, until: 6 },
    { from: 7, until: 8 },
  ]);
});

const RAMP = [0.1, 0.5].map((value, step) => ({ from: 15 * step, value }));
test.each([
  [{}, []],
  [{ contrasts: [{ id: 'total', assume: 'additive' }] }, ['coins add up']],
  [{ design: { type: 'bernoulli', probability: RAMP } }, ['weighted average']],
])('what an estimate rests on is said where it applies: %j', (overrides, expected) => {
  const { terminal, withoutScript } = told(
    citySettings(8, { metrics: [{ id: 'revenue' }], ...overrides }),
    30,
    0,
  );
  for (const text of [terminal, withoutScript]) {
    expect(text.match(/coins add up(?=, which is wrong)|weighted average/g) ?? []).toEqual(
      expected,
    );
  }
});
