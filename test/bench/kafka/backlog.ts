/** What it costs a monitor, or a bare consumer, to read a backlog. */
import { fileURLToPath } from 'node:url';
import { valuesOf } from '../../integration/agreement.js';
import { output } from '../../support/child.js';
import type { RunningMonitor } from '../../support/command.js';
import type { BrokerAddress } from '../../support/kafka/node.js';
import { until } from '../../support/poll.js';
import type { Cost } from './streams.js';

const BARE_CONSUMER = fileURLToPath(new URL('bare-consumer.mjs', import.meta.url));

export async function readBare(
  { brokers }: BrokerAddress,
  topic: string,
  events: number,
): Promise<Cost> {
  return JSON.parse(
    await output(process.execPath, [BARE_CONSUMER, brokers[0], topic, `${events}`]),
  );
}

export async function sample(monitor: RunningMonitor) {
  const scrape = await monitor.get('/metrics');
  const read = valuesOf(scrape, 'switchwatch_events_total').reduce((sum, count) => sum + count);
  const [cpuSeconds] = valuesOf(scrape, 'process_cpu_seconds_total');
  return { read, cpuSeconds, seconds: performance.now() / 1000 };
}

/**
 * From the first answer of /metrics, which is before the group is joined, to the last event.
 * Throws if any was rejected.
 */
export async function catchUp(monitor: RunningMonitor, events: number): Promise<Cost> {
  const first = await until('the monitor', () => sample(monitor), { intervalMs: 10 });
  const last = await until(
    'the backlog',
    () => sample(monitor).then((now) => now.read === events && now),
    { intervalMs: 250, timeoutMs: 900_000 },
  );
  const rejected = valuesOf(await monitor.get('/metrics'), 'switchwatch_rejected_events_total');
  if (rejected.some((count) => count > 0)) throw new Error('The monitor rejected events.');
  const whole = events / (events - first.read);
  return {
    seconds: whole * (last.seconds - first.seconds),
    cpuSeconds: whole * (last.cpuSeconds - first.cpuSeconds),
  };
}

export function describeCost({ seconds, cpuSeconds }: Cost, events: number): string {
  return `${Math.round(events / seconds / 1000)},000 events/s, ${((1e6 * cpuSeconds) / events).toFixed(1)} µs of CPU each`;
}
