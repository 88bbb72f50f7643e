/** The settings for time, in `analyze` and live alike. */
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { analyzeEvents } from '../../src/monitor/analyze.js';
import { createRandom } from '../../src/simulation/random.js';
import { unitNames } from '../estimators/panel.js';
import {
  analyzed,
  checkOf,
  configOf,
  correct,
  experiment,
  MINUTE,
  START,
  started,
} from './harness.js';

const HOUR = 60 * MINUTE;
const UNITS = unitNames(20);
const HOURLY = { start: '2026-03-02T00:00:00Z', length: '1h', grace: 0 };

/** For each unit and hour, its assignment, and what `outcomes` makes of it. */
function hours(count: number, outcomes: (treatment: number, time: number) => object[]) {
  const random = createRandom(1, 'time');
  return Array.from({ length: count }, (_, period) => START + period * HOUR).flatMap((from) =>
    UNITS.flatMap((unit) => {
      const treatment = Number(random.uniform() < 0.5);
      const time = from + Math.floor(random.uniform() * HOUR);
      const assignment = { timestamp: new Date(from).toISOString(), treatment, sent: from };
      return [assignment, ...outcomes(treatment, time)].map((event) => ({ unit, ...event }));
    }),
  );
}

describe('payments that come 48 hours late under treatment, and 4 under control', () => {
  const events = hours(72, (treatment, timestamp) => [
    { timestamp, orders: 1, sent: timestamp },
    { timestamp, paid: 100, sent: timestamp + (treatment ? 48 : 4) * HOUR },
  ]);
  const sent = (from: number, until: number) =>
    events.filter(({ sent }) => START + from * HOUR <= sent && sent < START + until * HOUR);
  const settings = (maturity: string | number, periods = {}) => ({
    experiments: [
      experiment({
        units: UNITS,
        periods: { ...HOURLY, ...periods },
        metrics: [
          { id: 'paid', maturity },
          { id: 'orders' },
          { id: 'basket', kind: 'ratio', numerator: 'paid', denominator: 'orders' },
        ],
      }),
    ],
  });
  const asOf = (hour: number, given: object, all = sent(0, hour)) =>
    JSON.parse(
      JSON.stringify(
        analyzeEvents(configOf(given), all, { now: () => START + hour * HOUR }).experiments[0],
      ),
    );

  it('look like harm without a maturity, and like nothing with one', () => {
    expect(asOf(60, settings(0)).results[0].verdict).toBe('harm');
    const [paid, orders, basket] = asOf(60, settings('48h')).results;
    expect(paid).toMatchObject({ maturing: 48, average: { periods: 12 } });
    expect(paid.average).toEqual(asOf(200, settings(0, { end: 12 }), events).results[0].average);
    expect(paid.verdict).not.toBe('harm');
    expect(basket).toMatchObject({ maturing: 48, average: { periods: 12 } });
    expect(orders).toEqual(asOf(60, settings(0)).results[1]);
  });

  it('mature live as in analyze, also after the end and when no event comes', async () => {
    const given = settings('48h', { end: 72 });
    let now = START;
    const monitor = await started(given, { clock: () => now });
    let before = 0;
    for (const hour of [10, 49, 50, 63, 72, 100, 120]) {
      now = START + hour * HOUR;
      await monitor.ingest(sent(before, hour));
      await monitor.refresh();
      expect((await monitor.report('e'))!.results).toEqual(asOf(hour, given).results);
      before = hour;
    }
    await correct(monitor, settings('60h', { end: 72 }));
    expect((await monitor.report('e'))!.results[0].maturing).toBe(12);
    now += 12 * HOUR;
    await monitor.refresh();
    expect((await monitor.report('e'))!.results[0]).toMatchObject({
      maturing: 0,
      average: { periods: 72 },
    });
  });
});

it('reads local times in epoch microseconds once input.epochTimes says so, and names it before', async () => {
  const orders = (write: (time: number) => number) =>
    hours(48, (treatment, time) => [{ timestamp: write(time), revenue: 100 + 10 * treatment }]);
  const experiments = [
    experiment({ units: UNITS, periods: { ...HOURLY, timezone: 'Asia/Tokyo' } }),
  ];
  const local = orders((time) => (time + 9 * HOUR) * 1000);
  const monitor = await started({ experiments });
  await monitor.ingest(local);
  await monitor.refresh();
  expect((await checkOf(monitor, 'clock'))?.message).toContain('input.epochTimes: local');

  await correct(monitor, { experiments, input: { epochTimes: 'local' } });
  expect(await monitor.report('e')).toEqual(analyzed({ experiments }, orders(Number)));
});

it.each([
  ['early-assignments', 'assignmentLead'],
  ['local-days', 'clock'],
])('warns live of the case %s, and mends it at a reload that sets %s', async (name, key) => {
  const read = (file) => readFileSync(`test/fixtures/cases/${name}/${file}`, 'utf8');
  const [right, wrong] = [0, 1].map(() => JSON.parse(read('config.json')));
  wrong.experiments[0].periods[key] = undefined;
  const [events, { id }] = [read('events.jsonl').trim().split('\n'), right.experiments[0]];
  let now = Date.UTC(2027, 0, 1);
  const monitor = await started(wrong, { clock: () => now });
  await monitor.ingest(events);
  now += HOUR;
  await monitor.refresh();
  expect((await checkOf(monitor, 'clock', id))?.message).toContain(`periods.${key}`);

  await correct(monitor, right);
  expect(await monitor.report(id)).toEqual(analyzed(right, events));
});
