/** What must not grow with an experiment's length: memory, a late event's cost, a scrape's wait. */
import { startMonitor, type RunningMonitor } from '../../support/command.js';
import { until } from '../../support/poll.js';
import {
  batches,
  city,
  ms,
  post,
  quantile,
  ratio,
  scrape,
  untilShown,
  type City,
  type Row,
} from './world.js';

const LATE_EVENTS = 40;

/** Feeds the periods as fast as they are shown, and gives the most memory seen resident, in MB. */
export async function feed(
  monitor: RunningMonitor,
  cities: City[],
  periods: number,
): Promise<number> {
  let most = 0;
  for (const batch of batches(cities, 0, periods)) {
    await post(monitor, batch);
    most = Math.max(most, (await scrape(monitor)).least('process_resident_memory_bytes'));
  }
  await untilShown(monitor, periods - 1);
  return Math.max(most, (await scrape(monitor)).least('process_resident_memory_bytes')) / 1e6;
}

/** Revises a period, and gives the seconds that the monitor spent and the scrapes made meanwhile. */
async function revise(monitor: RunningMonitor, event: string, intervalMs: number) {
  const before = await scrape(monitor);
  const scrapes: number[] = [];
  await post(monitor, [event]);
  const revised = async () => {
    const now = await scrape(monitor);
    scrapes.push(now.ms);
    return (
      now.least('switchwatch_revisions_total') > before.least('switchwatch_revisions_total') && now
    );
  };
  const after = await until('the revision', revised, { timeoutMs: 600_000, intervalMs });
  const spent = 'switchwatch_estimation_duration_seconds_sum';
  return { seconds: after.least(spent) - before.least(spent), scrapes };
}

async function atLength(periods: number) {
  const world = city(100);
  const monitor = await startMonitor({ experiments: [world.settings] });
  const memory = await feed(monitor, [world], periods);
  const late: number[] = [];
  while (late.length < LATE_EVENTS) {
    late.push(
      1000 * (await revise(monitor, world.lateEvent(periods - 1 - (late.length % 4)), 150)).seconds,
    );
  }
  const quiet: number[] = [];
  while (quiet.length < 500) quiet.push((await scrape(monitor)).ms);
  const full = await revise(monitor, world.lateEvent(0), 0);
  await monitor.stop();
  return { memory, late: quantile(late, 0.5), quiet: Math.max(...quiet), full };
}

export async function lengthRows(): Promise<Row[]> {
  const [short, long] = [await atLength(1000), await atLength(10_000)];
  const slowest = Math.max(...long.full.scrapes);
  return [
    [
      'A late event in a recent period, 10,000 periods',
      ms(long.late),
      `${ms(short.late)} at 1,000`,
      ratio(long.late, short.late),
    ],
    [
      'Memory, 10,000 periods',
      `${long.memory.toFixed(0)} MB`,
      `${short.memory.toFixed(0)} MB at 1,000`,
      ratio(long.memory, short.memory),
    ],
    [
      `Slowest scrape while 10,000 periods are recomputed (${long.full.seconds.toFixed(1)} s)`,
      ms(slowest),
      `${ms(long.quiet)} with no work`,
      ratio(slowest, long.quiet),
    ],
  ];
}
