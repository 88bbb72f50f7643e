import { setTimeout as sleep } from 'node:timers/promises';
import type { RunningMonitor } from '../../support/command.js';
import { quantile, scrape } from '../live/world.js';
import type { Cost } from './streams.js';

const PAUSE_MS = 100;
const IDLE_SCRAPES = 20;

export interface Rebuilt extends Cost {
  readonly journalBytes: number;
  readonly slowestScrapeMs: number;
  readonly idleScrapeMs: number;
}

/** From the reload until the new estimates are shown. The change has every event folded again. */
export async function rebuild(monitor: RunningMonitor): Promise<Rebuilt> {
  const idle: number[] = [];
  while (idle.length < IDLE_SCRAPES) idle.push((await scrape(monitor)).ms);
  const before = await scrape(monitor);
  const started = performance.now();
  await monitor.reload({ input: { decimal: '.' } });
  let [now, slowestScrapeMs] = [await scrape(monitor), 0];
  if (now.least('switchwatch_rebuilding') !== 1) throw new Error('The reload began no rebuild.');
  while (now.least('switchwatch_rebuilding') === 1) {
    await sleep(PAUSE_MS);
    now = await scrape(monitor);
    slowestScrapeMs = Math.max(slowestScrapeMs, now.ms);
  }
  const cpu = 'process_cpu_seconds_total';
  return {
    seconds: (performance.now() - started) / 1000,
    cpuSeconds: now.least(cpu) - before.least(cpu),
    journalBytes: now.least('switchwatch_journal_bytes'),
    slowestScrapeMs,
    idleScrapeMs: quantile(idle, 1),
  };
}
