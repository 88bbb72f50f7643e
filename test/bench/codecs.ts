/** What it costs to check and decode a fetch, by codec and batch size. It needs a JDK and Maven. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createRandom } from '../../src/simulation/random.js';
import { output } from '../support/child.js';
import { classPath } from '../support/kafka/jar-process.js';
import { scratchFolder } from '../support/scratch.js';
import { asLines, cityEvents } from '../integration/orders.js';

/** As many as the reader asks for in one fetch. */
const RECORDS = 20_000;
const CODECS = ['none', 'gzip', 'snappy', 'lz4', 'zstd'];
const SIZES = [1, 10, 100, 5000];
const ROUNDS = 40;
const WARM_UP = 5;

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];

function cpuMicros(): number {
  const { user, system } = process.cpuUsage();
  return user + system;
}

/** The CPU of all threads: in all, and the most that was spent without a turn of the event loop. */
async function measure(work: () => Promise<void>) {
  let [turnAt, heldMs, working] = [cpuMicros(), 0, true];
  const turn = () => {
    heldMs = Math.max(heldMs, (cpuMicros() - turnAt) / 1000);
    turnAt = cpuMicros();
    if (working) timer = setTimeout(turn);
  };
  let timer = setTimeout(turn);
  const before = cpuMicros();
  await work();
  const micros = (cpuMicros() - before) / RECORDS;
  working = false;
  clearTimeout(timer);
  turn();
  return { micros, heldMs };
}

export async function run(): Promise<void> {
  const { recordsOf, soundBatches } = await import('../../dist/sources/kafka/batches.js');
  const cwd = scratchFolder('codecs');
  const lines: string[] = [];
  for (const { outcomes } of cityEvents({ zones: 100, orders: 50, periods: 100, seed: 1 })) {
    if (lines.push(...asLines(outcomes)) >= RECORDS) break;
  }
  writeFileSync(join(cwd, 'events'), lines.slice(0, RECORDS).join('\n'));
  const files = SIZES.flatMap((size) => CODECS.map((codec) => `${codec}-${size}`));
  const program = join(import.meta.dirname, 'codecs/Batches.java');
  await output('java', ['-cp', await classPath(), program, 'events', ...files], { cwd });

  const random = createRandom(1, 'codecs');
  const row = (...cells: unknown[]) => console.log(`| ${cells.join(' | ')} |`);
  row('Records in a batch', ...CODECS.map((codec) => `${codec}, µs`), 'zstd / lz4', 'Longest hold');
  row(...Array(CODECS.length + 3).fill('---'));
  for (const size of SIZES) {
    const fetches = CODECS.map((codec) => readFileSync(join(cwd, `${codec}-${size}`)));
    const samples = CODECS.map(() => [] as Awaited<ReturnType<typeof measure>>[]);
    // The codecs take turns in random order, so that none always pays for another's garbage.
    for (let round = -WARM_UP; round < ROUNDS; round++) {
      const order = fetches.map((fetched, index) => ({ fetched, index, lot: random.uniform() }));
      for (const { fetched, index } of order.sort((a, b) => a.lot - b.lot)) {
        const sample = await measure(async () => {
          const { records } = await recordsOf(soundBatches(fetched, 0, RECORDS).batches, 0);
          if (
            records.length !== RECORDS ||
            String(records.record(records.length - 1).value) !== lines[RECORDS - 1]
          ) {
            throw new Error(`${CODECS[index]} was misread`);
          }
        });
        if (round >= 0) samples[index].push(sample);
      }
    }
    const costs = samples.map((each) => each.reduce((sum, { micros }) => sum + micros, 0) / ROUNDS);
    const held = Math.max(...samples.map((each) => median(each.map(({ heldMs }) => heldMs))));
    const ratio = costs[CODECS.indexOf('zstd')] / costs[CODECS.indexOf('lz4')];
    row(size, ...costs.map((cost) => cost.toFixed(2)), ratio.toFixed(2), `${held.toFixed(0)} ms`);
  }
  console.log(`\nCPU for each record, as the mean of ${ROUNDS} fetches of ${RECORDS} records.`);
}
