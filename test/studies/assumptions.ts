/** How often the checks that read outcomes speak in a sound experiment, and in a broken one. */
import { Checks } from '../../src/estimators/checks/index.js';
import { Estimator } from '../../src/estimators/estimator.js';
import {
  byDemand,
  bySize,
  checked,
  denyingSpillover,
  DESIGNS,
  filedLate,
  medianOf,
  NONE,
  planted,
  SOUND_WORLDS,
  withChances,
  withEligibility,
  type Place,
  type World,
} from './assumption-worlds.js';
import { printTable } from './markdown.js';
import { readNyc } from './nyc.js';
import { inCity, inNyc } from './scenarios.js';
import { mean } from './trial.js';

const TESTS = ['carryover', 'spillover', 'balance'];
/** `outliers` needs the estimator, which is slower, so it gets one run in this many. */
const OUTLIERS_EVERY = 10;

const seeds = (runs: number) => Array.from({ length: runs }, (_, seed) => seed);

/** `outliers` can clear again, so it is read after every period. */
function everFindsOutliers({ experiment, cells }: World, seed: number): boolean {
  const estimator = new Estimator(experiment);
  return cells(seed).some((period) => {
    estimator.advance(period);
    return estimator.summary().checks.find(({ id }) => id === 'outliers').status !== 'ok';
  });
}

function falseAlarms(world: World, runs: number) {
  const all = seeds(runs).map((seed) => checked(world, seed));
  const countOf = (id: string) =>
    all.every((checks) => checks[id].untested)
      ? 'not tested'
      : all.filter((checks) => checks[id].status !== 'ok').length;
  const outliers = seeds(runs / OUTLIERS_EVERY).filter((seed) => everFindsOutliers(world, seed));
  return [...TESTS.map(countOf), outliers.length];
}

/** Each is [name, check, world, the missed effect as a share of a cell's outcome]. */
function faultsIn(place: Place): [string, string, World, number?][] {
  const delayed = { direct: 0.025, carryover: 0.025 };
  const spilling = { direct: 0.05, spillover: -0.1 };
  const designs = ['coins', 'held draws', 'clusters', 'two stages', 'a fixed total'];
  return [
    ...designs.map((name): [string, string, World, number] => [
      `Half of a 5% effect comes a period late, under ${name}`,
      'carryover',
      planted(place, { ...NONE, ...DESIGNS[name] }, delayed),
      delayed.carryover,
    ]),
    ...designs.map((name): [string, string, World, number] => [
      `-10% times the treated share of neighbours, under ${name}`,
      'spillover',
      denyingSpillover(planted(place, DESIGNS[name], spilling)),
      spilling.spillover,
    ]),
    [
      '60% treated after a busy hour, 40% otherwise',
      'balance',
      withChances(place, byDemand(0.6, 0.4, 1)),
    ],
    [
      '60% treated in a busy hour, 40% otherwise',
      'balance',
      withChances(place, byDemand(0.6, 0.4, 0)),
    ],
    ['55% treated in large zones, 45% in small', 'balance', withChances(place, bySize(0.55, 0.45))],
    ...[20, 40].map((busier): [string, string, World] => [
      `Coins only in eligible spells, which are ${busier}% busier`,
      'balance',
      withEligibility(place, busier / 100),
    ]),
    [
      'Arms filed a period late, with a 10% effect',
      'balance',
      filedLate(planted(place, NONE, { direct: 0.1 })),
    ],
  ];
}

/** The periods until the check speaks, and the size that it gives at the end over the true one. */
function firstAlarm({ experiment, cells }: World, id: string, seed: number, share = NaN) {
  const [checks, all] = [new Checks(experiment), cells(seed)];
  const result = () => checks.results().find((check) => check.id === id);
  let periods = Infinity;
  for (const [at, period] of all.entries()) {
    checks.advance(period);
    if (periods === Infinity && result().status !== 'ok') periods = at + 1;
    if (result().status === 'failed') break;
  }
  const size = Number(/by about ([\d.]+)/.exec(result().message)?.[1]);
  return { periods, size: size / Math.abs(share * mean(all.map(({ sums }) => mean(sums)))) };
}

export async function run({
  runs = 200,
  data,
  only = '',
}: {
  runs?: number;
  data?: string;
  only?: string;
}): Promise<void> {
  const nyc = data === undefined ? null : readNyc(data);
  const place: Place = nyc ? (scenario) => inNyc(nyc, scenario) : inCity;
  const recorded = nyc && {
    'NYC, a 5% effect': denyingSpillover(planted(place, {}, { direct: 0.05 })),
    'NYC, declared spillover and carryover': planted(
      place,
      { carryover: 1 },
      { direct: 0.05, spillover: -0.1, carryover: 0.05 },
    ),
  };
  printTable(
    `Sound experiments: the runs that ever warn or fail, of ${runs}`,
    ['World', ...TESTS.map((id) => `\`${id}\``), `\`outliers\`, of ${runs / OUTLIERS_EVERY}`],
    Object.entries({ ...SOUND_WORLDS, ...recorded })
      .filter(([name]) => `Sound: ${name}`.includes(only))
      .map(([name, world]) => [name, ...falseAlarms(world, runs)]),
  );
  printTable(
    `Broken assumptions ${nyc ? 'on NYC' : 'in the simulated city'}, ${runs} runs each`,
    ['Fault', 'Check', 'Caught', 'Median periods', 'Median size over the true one'],
    faultsIn(place)
      .filter(([name, id]) => `Broken ${id}: ${name}`.includes(only))
      .map(([name, id, world, share]) => {
        const alarms = seeds(runs).map((seed) => firstAlarm(world, id, seed, share));
        const caught = alarms.filter(({ periods }) => periods < Infinity).length;
        const median = medianOf(alarms.map(({ periods }) => periods));
        const sizes = alarms.map(({ size }) => size).filter(Number.isFinite);
        return [
          name,
          `\`${id}\``,
          `${((100 * caught) / runs).toFixed(1)}%`,
          median < Infinity ? median : '-',
          sizes.length > 0 ? medianOf(sizes).toFixed(2) : '-',
        ];
      }),
  );
}
