import { onTestFinished } from 'vitest';
import { parseConfig } from '../../src/config/parse.js';
import { analyzeEvents } from '../../src/monitor/analyze.js';
import type { Monitor } from '../../src/monitor/monitor.js';
import { startMonitor, type MonitorOptions } from '../../src/monitor/start.js';
import type { PartitionOffset } from '../../src/sources/record-sink.js';

export const MINUTE = 60_000;
export const START = Date.parse('2026-03-02T00:00:00Z');
export const CLOCKED = { start: '2026-03-02T00:00:00Z', length: '30m', grace: '1m' };
export const NUMBERED = { grace: '1m' };

export function experiment(overrides: object = {}) {
  return {
    id: 'e',
    units: ['a', 'b'],
    periods: { grace: 0 },
    design: { type: 'bernoulli', probability: 0.5 },
    metrics: [{ id: 'revenue' }],
    analysis: { adjustment: 'none' },
    ...overrides,
  };
}

export const assignments = (period: number) => [
  { experiment: 'e', unit: 'a', period, treatment: period % 2 },
  { experiment: 'e', unit: 'b', period, treatment: 1 - (period % 2) },
];
export const outcome = (period: number, value = 1, unit = 'a') => ({
  unit,
  period,
  metric: 'revenue',
  value,
});

/** The events of whole periods, from `first` to `last`. */
export function periods(first: number, last = first): object[] {
  return Array.from({ length: last - first + 1 }, (_, index) => first + index).flatMap((period) => [
    ...assignments(period),
    outcome(period, 3 + (period % 5)),
    outcome(period, 2, 'b'),
  ]);
}

export function configOf(settings: object) {
  return parseConfig({ store: { path: ':memory:' }, experiments: [experiment()], ...settings });
}

/** `analyze`'s report on the first experiment, as JSON has it. */
export function analyzed(settings: object, events: unknown[]) {
  return JSON.parse(JSON.stringify(analyzeEvents(configOf(settings), events).experiments[0]));
}

/** Reloads, and waits for the rebuild and the estimates. */
export async function correct(monitor: Monitor, settings: object): Promise<void> {
  await monitor.reload(() => configOf(settings));
  await monitor.refresh();
}

export async function checkOf(monitor: Monitor, id: string, experiment = 'e') {
  return (await monitor.report(experiment))?.checks.find((check) => check.id === id);
}

/** A monitor that is stopped when the test ends. */
export async function started(settings: object, options: MonitorOptions = {}): Promise<Monitor> {
  const monitor = await startMonitor(configOf(settings), options);
  onTestFinished(() => monitor.stop());
  return monitor;
}

export function lastShown(monitor: Monitor): number | null {
  return monitor.experiments()[0].publication?.summary.lastPeriod ?? null;
}

/** A monitor of one experiment, with a clock that the test moves. */
export async function inFastTime(overrides: object, options: MonitorOptions = {}) {
  let now = START;
  const monitor = await started(
    { experiments: [experiment(overrides)] },
    { clock: () => now, ...options },
  );
  return {
    monitor,
    /** Moves the clock to so many minutes after the start, ingests, and gives the last period shown. */
    async at(minutes: number, events: unknown[] = []) {
      now = START + minutes * MINUTE;
      await monitor.ingest(events);
      await monitor.refresh();
      return lastShown(monitor);
    },
  };
}

/** Partitions of records that a test reads into monitors at its own pace. */
export class TestLog {
  private readonly partitions = new Map<number, Buffer[]>();

  append(partition: number, events: readonly unknown[]): void {
    const records = events.map((event) => Buffer.from(JSON.stringify(event)));
    this.partitions.set(partition, [...(this.partitions.get(partition) ?? []), ...records]);
  }

  readonly logEnds = async (): Promise<PartitionOffset[]> =>
    [...this.partitions].map(([partition, records]) => ({
      topic: 't',
      partition,
      offset: records.length,
    }));

  /** Commits up to `count` records from the stored position on. */
  async read(monitor: Monitor, partition: number, count = Infinity): Promise<'stored' | 'fenced'> {
    const expected =
      (await monitor.sink.positions()).find((each) => each.partition === partition) ?? null;
    const from = expected?.offset ?? 0;
    const values = (this.partitions.get(partition) ?? []).slice(from, from + count);
    const records = values.map((value, index) => ({ offset: from + index, value }));
    const next = { offset: from + records.length, bookmark: '' };
    return monitor.sink.commit([{ topic: 't', partition, records, expected, next }]);
  }
}
