/** The experiments and events that the live benchmarks share. */
import { citySettings } from '../../../src/simulation/city.js';
import { createRandom } from '../../../src/simulation/random.js';
import type { RunningMonitor } from '../../support/command.js';
import { until } from '../../support/poll.js';

/** A row of the table: figure, measured, baseline, ratio. */
export type Row = readonly [string, string, string, string];

const EVENTS_PER_POST = 10_000;
const random = createRandom(1);

/** Zones with neighbours, three metrics (a sum, a count and a mean), and the default analysis. */
export function city(zones: number, overrides: object = {}) {
  const settings = citySettings(zones, { periods: { grace: 0 }, ...overrides });
  const { id, units } = settings as { id: string; units: { id: string }[] };
  return {
    settings,
    /** One event for each zone, with an id, its arm and two outcomes. */
    events: (period: number): string[] =>
      units.map(({ id: unit }, index) => {
        const [treatment, revenue] = [
          Number(random.uniform() < 0.5),
          20 + (index % 7) + random.uniform(),
        ];
        return JSON.stringify({
          experiment: id,
          unit,
          period,
          treatment,
          revenue,
          wait: 4 * random.uniform(),
          id: period,
        });
      }),
    lateEvent: (period: number): string =>
      JSON.stringify({ experiment: id, unit: units[0].id, period, revenue: 1 }),
  };
}

export type City = ReturnType<typeof city>;

/** The events of periods `from` up to `to`, in time order and in batches. */
export function* batches(cities: readonly City[], from: number, to: number): Generator<string[]> {
  let batch: string[] = [];
  for (let period = from; period < to; period++) {
    for (const each of cities) batch.push(...each.events(period));
    if (batch.length < EVENTS_PER_POST && period < to - 1) continue;
    yield batch;
    batch = [];
  }
}

export async function post(monitor: RunningMonitor, events: readonly string[]): Promise<void> {
  const headers = { 'content-type': 'application/x-ndjson' };
  const response = await fetch(`${monitor.url}/v1/events`, {
    method: 'POST',
    headers,
    body: events.join('\n'),
  });
  const answer = await response.text();
  if (JSON.parse(answer).accepted !== events.length) throw new Error(answer.slice(0, 500));
}

/** One scrape: how long it took, and the least value of any series by name. */
export async function scrape(monitor: RunningMonitor) {
  const started = performance.now();
  const text = await monitor.get('/metrics');
  return {
    ms: performance.now() - started,
    least(name: string): number {
      const values = [...text.matchAll(new RegExp(`^${name}(?:\\{.*\\})? (.*)$`, 'gm'))];
      return values.length === 0 ? NaN : Math.min(...values.map((match) => Number(match[1])));
    },
  };
}

export async function untilShown(monitor: RunningMonitor, period: number): Promise<void> {
  const shown = async () => (await scrape(monitor)).least('switchwatch_last_period') >= period;
  await until(`period ${period}`, shown, { timeoutMs: 600_000, intervalMs: 250 });
}

export function quantile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];
}

export const ms = (value: number): string => `${value.toFixed(value < 10 ? 1 : 0)} ms`;
export const ratio = (value: number, baseline: number): string => (value / baseline).toFixed(2);
