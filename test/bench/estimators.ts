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
  for (const [title, world] of [
    ['100,000 units, mean degree 6', 'network'],
    ['One cluster of 100,000 units', 'cluster'],
    ...(edgesFile ? [['Swarthmore, shares above and below 0.5', 'swarthmore']] : []),
  ]) {
    for (const textbook of [false, true]) {
      const whole = measure({ world, size: 100_000, textbook, edgesFile });
      const tenth = world === 'swarthmore' ? null : measure({ world, size: 10_000, textbook });
      const ratios = tenth && Object.keys(whole).map((key) => (whole[key] / tenth[key]).toFixed(1));
      row(
        title,
        textbook ? 'textbook' : 'default',
        `${(whole.setUp / 1000).toFixed(1)} s`,
        `${whole.period.toFixed(0)} ms`,
        `${whole.megabytes.toFixed(0)} MB`,
        ratios?.join(', ') ?? '',
      );
    }
  }
  if (!edgesFile) console.log('\nSWARTHMORE_EDGES is not set, so that network was left out.');
}
