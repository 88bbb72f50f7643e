import type { Report } from '../../src/estimators/report.js';
import { output } from '../support/child.js';
import { MAIN, type RunningMonitor } from '../support/command.js';
import { until } from '../support/poll.js';

export async function analyze(configPath: string, file: string, input?: string): Promise<Report> {
  const args = [MAIN, 'analyze', '--config', configPath, '--json', file];
  return JSON.parse(await output(process.execPath, args, { input })) as Report;
}

export async function liveReport(monitor: RunningMonitor): Promise<Report> {
  const list = JSON.parse(await monitor.get('/v1/experiments')) as Report;
  const reports = list.experiments.map(({ id }) => monitor.get(`/v1/experiments/${id}`));
  const experiments = (await Promise.all(reports)).map((text) => JSON.parse(text));
  return { experiments, events: list.events };
}

/** Throws at the first value of `expected` that `actual` lacks, to the last bit. Gives the count of numbers. */
export function assertAgrees(actual: unknown, expected: unknown, path = 'report'): number {
  const fail = (found: unknown, wanted: unknown): never => {
    throw new Error(`${path} is ${JSON.stringify(found)}, not ${JSON.stringify(wanted)}`);
  };
  if (typeof expected !== 'object' || typeof actual !== 'object' || !expected || !actual) {
    return actual === expected ? Number(typeof expected === 'number') : fail(actual, expected);
  }
  const [found, wanted] = [actual, expected] as Record<string, unknown>[];
  if (Array.isArray(expected) && found.length !== expected.length) {
    fail({ length: found.length }, { length: expected.length });
  }
  return Object.keys(wanted).reduce(
    (count, key) => count + assertAgrees(found[key], wanted[key], `${path}.${key}`),
    0,
  );
}

/** Waits until the monitor's report is the expected one, and gives the count of its numbers. */
export function untilAgrees(monitor: RunningMonitor, expected: Report): Promise<number> {
  const { experiments, events } = expected;
  return until(
    "the live report to equal analyze's",
    async () => assertAgrees(await liveReport(monitor), { events, experiments }),
    { intervalMs: 500 },
  );
}

/** The values of one series in a scrape, whatever their labels. */
export function valuesOf(scrape: string, series: string): number[] {
  const samples = scrape.matchAll(new RegExp(`^${series}(?:\\{.*\\})? (\\S+)$`, 'gm'));
  return [...samples].map(([, value]) => Number(value));
}
