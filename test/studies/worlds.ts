/** False verdicts, coverage and silence, in worlds built to mislead and in worlds drawn at random. */
import { KNOWN_WORLDS, nycWorlds } from './known-worlds.js';
import { printTable } from './markdown.js';
import { readNyc } from './nyc.js';
import { randomWorld, TRAITS } from './random-world.js';
import { experimentIn, figuresOf, runIn, type Run } from './world.js';

/** The guards' constants were chosen on seeds below this. */
const FIRST_SEED = 100_001;
/** Random worlds are many more, as each family is only a part of them. */
const WORLDS_PER_RUN = 15;

const COLUMNS = {
  falseVerdict: 'False verdict',
  everMissed: 'Range ever misses',
  covered: 'One look covers',
  withheld: 'Withheld',
  decided: 'Ends in a verdict',
  withdrawn: 'Verdict withdrawn',
  single: 'Raw estimate covers',
  shrunk: 'Shrunk covers its window',
  shrunkOnLatest: 'Shrunk covers the latest',
};

const percent = (share: number) => (Number.isNaN(share) ? '' : `${(100 * share).toFixed(1)}%`);
const seeds = (count: number) => Array.from({ length: count }, (_, at) => FIRST_SEED + at);

function printFigures(title: string, groups: [name: string, runs: Run[]][]): void {
  const rows = groups.map(([name, runs]) => {
    const figures = figuresOf(runs);
    const shares = Object.keys(COLUMNS).map((key) => percent(figures[key]));
    return [name, runs.length, ...shares, figures.width ? figures.width.toPrecision(3) : ''];
  });
  const columns = ['World', 'Runs', ...Object.values(COLUMNS), 'Mean width'];
  if (rows.length > 0) printTable(title, columns, rows);
}

/** `only` is a pattern for the known worlds and the families to run, such as "hub" or "^Design: ramp". */
export function run({
  data,
  runs = 200,
  only = '',
}: {
  data?: string;
  runs?: number;
  only?: string;
}) {
  const wanted = (name: string) => new RegExp(only, 'i').test(name);
  printFigures(
    'Known worlds',
    Object.entries({ ...KNOWN_WORLDS, ...(data !== undefined && nycWorlds(readNyc(data))) })
      .filter(([name]) => wanted(name))
      .map(([name, world]) => {
        const experiment = experimentIn(world);
        return [name, seeds(runs).map((seed) => runIn(world, seed, experiment))];
      }),
  );

  const families = Object.entries(TRAITS)
    .flatMap(([trait, choices]) => Object.keys(choices).map((choice) => `${trait}: ${choice}`))
    .filter(wanted);
  if (families.length === 0) return;
  const all = seeds(WORLDS_PER_RUN * runs).flatMap((seed) => {
    const { world, experiment, families: own } = randomWorld(seed);
    return own.some(wanted) ? { own, ...runIn(world, seed, experiment) } : [];
  });
  printFigures('Random worlds', [
    ['All', all],
    ...families.map((name): [string, Run[]] => [name, all.filter(({ own }) => own.includes(name))]),
  ]);
}
