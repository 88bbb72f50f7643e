/** The decision, live as in `analyze`. */
import { pino } from 'pino';
import { expect, test } from 'vitest';
import { analyzeEvents } from '../../src/monitor/analyze.js';
import { createRandom } from '../../src/simulation/random.js';
import { unitNames } from '../estimators/panel.js';
import { until } from '../support/poll.js';
import {
  analyzed,
  CLOCKED,
  configOf,
  correct,
  experiment,
  inFastTime,
  MINUTE,
  periods,
  START,
  started,
} from './harness.js';

const units = unitNames(12);
const settings = (wait = {}) => ({
  experiments: [
    experiment({
      units,
      analysis: {},
      metrics: [{ id: 'revenue' }, { id: 'wait', goal: 'decrease', ...wait }],
    }),
  ],
});

/** The treatment adds 5% to revenue, and 10% to the wait. */
function trial() {
  const random = createRandom(1, 'decision');
  return Array.from({ length: 30 }, (_, period) =>
    units.map((unit) => {
      const treatment = Number(random.uniform() < 0.5);
      const [revenue, wait] = [5, 10].map((effect) => 100 + effect * treatment + random.normal());
      return { unit, period, treatment, revenue, wait };
    }),
  ).flat();
}

test('the decision follows margins and rejected events, in the log and for subscribers too', async () => {
  const lines = [];
  const logger = pino({}, { write: (line: string) => lines.push(JSON.parse(line)) });
  const monitor = await started(settings(), { logger });
  const heard = [];
  monitor.updates$.subscribe(({ publication }) => heard.push(publication.summary.decision));
  const events: object[] = trial();
  async function expectDecision(decision, given) {
    await until(decision, () => heard.at(-1) === decision);
    const report = await monitor.report('e');
    expect(report).toEqual({ ...analyzed(given, events), decision });
    expect(monitor.experiments()[0].publication.summary.reason).toBe(report.reason);
    expect(lines.findLast((line) => line.decision)).toMatchObject({
      decision,
      reason: report.reason,
    });
  }

  await monitor.ingest(events);
  await monitor.refresh();
  await expectDecision('stop', settings());
  await correct(monitor, settings({ margin: '20%' }));
  await expectDecision('ship', settings({ margin: '20%' }));

  const strangers = Array.from({ length: 20 }, () => ({ unit: 'x', period: 1, revenue: 1 }));
  events.push(...strangers);
  await monitor.ingest(strangers);
  await monitor.refresh();
  await expectDecision('investigate', settings({ margin: '20%' }));
});

test('an experiment whose last events never come ends by the clock', async () => {
  const keys = { periods: { ...CLOCKED, count: 4 } };
  const { monitor, at } = await inFastTime(keys);
  await at(120, periods(0, 1));
  expect(await monitor.report('e')).toMatchObject({ decision: 'continue', ended: false });
  await at(121);
  const now = () => START + 121 * MINUTE;
  const config = configOf({ experiments: [experiment(keys)] });
  const [expected] = analyzeEvents(config, periods(0, 1), { now }).experiments;
  expect(await monitor.report('e')).toEqual({ ...expected, decision: 'no-gain', ended: true });
});
