/** A hundred experiments in one process. */
import { startMonitor } from '../../support/command.js';
import { idleRow } from './latency.js';
import { feed } from './length.js';
import { city, ratio, scrape, type Row } from './world.js';

const PERIODS = 336;

export async function manyRows(): Promise<Row[]> {
  const cities = Array.from({ length: 100 }, (_, index) => city(100, { id: `city-${index}` }));
  const monitor = await startMonitor({ experiments: cities.map(({ settings }) => settings) });
  const atStart = (await scrape(monitor)).least('process_resident_memory_bytes') / 1e6;
  const memory = await feed(monitor, cities, PERIODS);
  return [
    [
      `Memory, 100 experiments of 100 units, ${PERIODS} periods`,
      `${memory.toFixed(0)} MB`,
      `${atStart.toFixed(0)} MB before any event`,
      ratio(memory, atStart),
    ],
    await idleRow(monitor, '100 experiments over HTTP'),
  ];
}
