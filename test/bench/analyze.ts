import { execFileSync, spawnSync } from 'node:child_process';
import {
  appendFileSync,
  createReadStream,
  existsSync,
  mkdtempSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parse } from 'csv-parse';
import { createRandom } from '../../src/simulation/random.js';

const local = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
const MAIN = local('../../dist/cli/main.js');
const VENV = local('../../.cache/venv');

const [ZONES, PERIODS, PERIOD_LENGTH, REPEATS] = [100, 672, 1_800_000, 3];
const [JSON_ORDERS, CSV_ORDERS] = [5_000_000, 2_000_000];
const START = Date.parse('2025-03-03T00:00:00Z');

const REPORT_USAGE = `data:text/javascript,process.on('exit', () => {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  console.error('usage', (userCPUTime + systemCPUTime) / 1e6, maxRSS);
})`;

/** Splits chunks itself, which is faster than node:readline. */
const BARE_READ = `
  let [rest, events] = ['', 0];
  for await (const chunk of (await import('node:fs')).createReadStream(process.argv[1], 'utf8')) {
    const lines = (rest + chunk).split('\\n');
    rest = lines.pop();
    for (const line of lines) if (JSON.parse(line)) events++;
  }
  console.log(events);`;

interface Order {
  id: string;
  zone: string;
  timestamp: string;
  arm: string;
  revenue: number;
}

/** Writes orders in time order, a period at a time. */
function writeOrders(
  path: string,
  total: number,
  head: string,
  lines: (orders: Order[], arms: string[], period: number) => string[],
): void {
  const random = createRandom(1);
  writeFileSync(path, head);
  for (let period = 0, id = 0; period < PERIODS; period++) {
    const arms = Array.from({ length: ZONES }, () => (random.uniform() < 0.5 ? 'B' : 'A'));
    const count = Math.round((total * (period + 1)) / PERIODS) - id;
    const orders = Array.from({ length: count }, (_, index): Order => {
      const zone = Math.floor(random.uniform() * ZONES);
      const time = START + (period + index / count) * PERIOD_LENGTH;
      return {
        id: `order-${id++}`,
        zone: `zone-${zone}`,
        timestamp: `${new Date(time).toISOString().slice(0, 19)}Z`,
        arm: arms[zone],
        revenue: Math.round(500 + 3000 * random.uniform() + (arms[zone] === 'B' ? 50 : 0)) / 100,
      };
    });
    appendFileSync(path, `${lines(orders, arms, period).join('\n')}\n`);
  }
}

function writeInputs(folder: string): { config: string; jsonLines: string; csv: string } {
  const [config, jsonLines, csv] = ['config.json', 'orders.jsonl', 'orders.csv'].map((name) =>
    join(folder, name),
  );
  const experiment = {
    id: 'surge',
    units: Array.from({ length: ZONES }, (_, zone) => `zone-${zone}`),
    periods: { start: new Date(START).toISOString(), length: '30m' },
    design: { type: 'bernoulli', probability: 0.5 },
    arms: { treated: ['B'], control: ['A'] },
    metrics: [{ id: 'revenue', kind: 'mean' }],
  };
  const fields = { id: 'order_id', unit: 'zone', treatment: 'arm' };
  writeFileSync(config, JSON.stringify({ fields, experiments: [experiment] }));
  writeOrders(jsonLines, JSON_ORDERS, '', (orders, arms, period) =>
    [
      ...arms.map((arm, zone) => ({ zone: `zone-${zone}`, period, arm })),
      ...orders.map(({ id, zone, timestamp, revenue }) => ({
        zone,
        timestamp,
        metric: 'revenue',
        value: revenue,
        order_id: id,
      })),
    ].map((event) => JSON.stringify({ experiment: 'surge', ...event })),
  );
  writeOrders(csv, CSV_ORDERS, 'order_id,zone,timestamp,arm,revenue\n', (orders) =>
    orders.map((order) => Object.values(order).join(',')),
  );
  return { config, jsonLines, csv };
}

interface Usage {
  seconds: number;
  cpuSeconds: number;
  megabytes: number;
}

function measure(command: string, args: string[], expected: string): Usage {
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(command, args, { encoding: 'utf8' });
  const seconds = (performance.now() - start) / 1000;
  const usage = /^usage (\S+) (\d+)$/m.exec(stderr);
  if (status !== 0 || usage === null || !stdout.includes(expected)) {
    throw new Error(`${command} did not print "${expected}":\n${stdout}\n${stderr}`);
  }
  return { seconds, cpuSeconds: Number(usage[1]), megabytes: Number(usage[2]) / 1024 };
}

/** The median runs of the two, taken in turn so that both meet the same machine. */
function compare(ours: () => Usage, baseline: () => Usage): Usage[] {
  const pairs = Array.from({ length: REPEATS }, () => [ours(), baseline()]);
  return [0, 1].map(
    (side) => pairs.map((pair) => pair[side]).sort((a, b) => a.seconds - b.seconds)[REPEATS >> 1],
  );
}

function python(): string {
  if (!existsSync(VENV)) execFileSync('python3', ['-m', 'venv', VENV]);
  execFileSync(join(VENV, 'bin/pip'), ['install', '--quiet', 'cluster-experiments==0.31.0']);
  return join(VENV, 'bin/python');
}

/** The seconds that splitting the table into cells takes, for us and for csv-parse. */
async function timeSplitting(csv: string): Promise<number[]> {
  const { streamRecords } = await import('../../dist/files/records.js');
  const start = performance.now();
  let rows = 0;
  for await (const chunk of streamRecords(csv, { encoding: null, delimiter: null }, [])) {
    if (chunk.format === 'table') rows += chunk.rows.length;
  }
  const middle = performance.now();
  await new Promise((resolve, reject) =>
    createReadStream(csv)
      .pipe(parse({ from: 2 }))
      .on('data', () => rows--)
      .on('end', resolve)
      .on('error', reject),
  );
  if (rows !== 0) throw new Error('The two parsers found different numbers of rows.');
  return [(middle - start) / 1000, (performance.now() - middle) / 1000];
}

export async function run(): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'switchwatch-bench-'));
  try {
    const { config, jsonLines, csv } = writeInputs(folder);
    const node = (args: string[], expected: string): Usage =>
      measure(process.execPath, ['--import', REPORT_USAGE, ...args], expected);
    const analyze = (path: string, events: number) => (): Usage =>
      node(
        [MAIN, 'analyze', '--config', config, path],
        `${events.toLocaleString('en')} accepted, 0 duplicate, 0 rejected`,
      );
    const row = (work: string, ours: number, baseline: number, unit: string): void => {
      const show = (value: number): string => `${value.toFixed(unit === 's' ? 2 : 0)} ${unit}`;
      const ratio = unit === 's' ? baseline / ours : ours / baseline;
      console.log(`| ${work} | ${show(ours)} | ${show(baseline)} | ${ratio.toFixed(2)} |`);
    };
    console.log('| Work | Figure | Baseline | Ratio |\n|---|---|---|---|');

    const events = JSON_ORDERS + ZONES * PERIODS;
    const [json, bare] = compare(analyze(jsonLines, events), () =>
      node(['--input-type=module', '--eval', BARE_READ, jsonLines], String(events)),
    );
    const jsonWork =
      '`analyze`, JSON Lines, 5 million orders with ids, against a bare read and `JSON.parse`';
    row(jsonWork, json.seconds, bare.seconds, 's');
    row('The same, in CPU time', json.cpuSeconds, bare.cpuSeconds, 's');

    const interpreter = python();
    const [table, pandas] = compare(analyze(csv, CSV_ORDERS), () =>
      measure(interpreter, [local('cluster_experiments_baseline.py'), csv], 'ATE='),
    );
    const csvWork = '`analyze`, CSV, 2 million orders with ids, against cluster-experiments';
    row(csvWork, table.seconds, pandas.seconds, 's');
    row('The same, in CPU time', table.cpuSeconds, pandas.cpuSeconds, 's');
    row('The same, in peak memory', table.megabytes, pandas.megabytes, 'MB');

    const [ours, csvParse] = await timeSplitting(csv);
    row('Splitting that CSV into cells, against csv-parse', ours, csvParse, 's');
  } finally {
    rmSync(folder, { recursive: true });
  }
}
