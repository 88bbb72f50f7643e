import type { RunningMonitor } from '../../support/command.js';
import { until } from '../../support/poll.js';
import { valuesOf } from '../agreement.js';

type Settings = Record<string, unknown>;

/** Each differs from the one before in how events are read, so a change to it needs a rebuild. */
const CORRECTIONS: ((experiment: Settings) => Settings)[] = [
  ({ periods }) => ({ periods: { ...(periods as object), washout: '5m' } }),
  () => ({ arms: { treated: ['0'], control: ['1'] } }),
  () => ({ metrics: [{ id: 'revenue' }] }),
  ({ units }) => ({ units: (units as object[]).slice(1), interference: { type: 'none' } }),
  () => ({}),
];

/** The experiments of the nth configuration after the first, from 0. */
export function corrected(
  [experiment]: readonly Settings[],
  nth: number,
): { experiments: Settings[] } {
  return { experiments: [{ ...experiment, ...CORRECTIONS[nth % CORRECTIONS.length](experiment) }] };
}

/** By its log, which can still be read once it is dead. */
export function wasRebuilding({ stderr }: RunningMonitor): boolean {
  return stderr.lastIndexOf('Rebuilding from') > stderr.lastIndexOf('The rebuild has finished');
}

export async function untilRebuilt(monitor: RunningMonitor): Promise<void> {
  const rebuilt = async () =>
    valuesOf(await monitor.get('/metrics'), 'switchwatch_rebuilding')[0] === 0;
  await until('the rebuild', rebuilt, { timeoutMs: 600_000 });
}
