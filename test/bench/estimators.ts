/** How the estimators scale. SWARTHMORE_EDGES names the college network's edge list, if it is at hand. */
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

const CASE = join(import.meta.dirname, 'estimators-case.mjs');

function measure(options) {
  return JSON.parse(
    execFileSync(process.execPath, [CASE, JSON.stringify(options)], { encoding: 'utf8' }),
  );
}

export async function run(): Promise<void> {
  const edgesFile = process.env.SWARTHMORE_EDGES;
  const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);
  row(
    'Case',
    'Analysis',
    'Set-up',
    'A period',
    'Peak memory',
    'Over a tenth of the units: set-up, period, memory',
  );
  row(...Array(6).fill('---'));
  const bothModes = [{}, { textbook: true }];
  for (const [title, world, size, analyses] of [
    ['100,000 units, mean degree 6', 'network', 100_000, bothModes],
    ['1,000,000 units, mean degree 6', 'network', 1_000_000, [{ additive: true }]],
    ['One cluster of 100,000 units', 'cluster', 100_000, bothModes],
    ['Swarthmore, shares above and below 0.5', 'swarthmore', 0, edgesFile ? bothModes : []],
  ] as const) {
    for (const analysis of analyses) {
      const whole = measure({ world, size, edgesFile, ...analysis });
      const tenth = size > 0 ? measure({ world, size: size / 10, ...analysis }) : null;
      const ratios = tenth && Object.keys(whole).map((key) => (whole[key] / tenth[key]).toFixed(1));
      row(
        title,
        Object.keys(analysis).at(0) ?? 'default',
        `${(whole.setUp / 1000).toFixed(1)} s`,
        `${whole.period.toFixed(0)} ms`,
        `${whole.megabytes.toFixed(0)} MB`,
        ratios?.join(', ') ?? '',
      );
    }
  }
  if (!edgesFile) console.log('\nSWARTHMORE_EDGES is not set, so that network was left out.');
}
