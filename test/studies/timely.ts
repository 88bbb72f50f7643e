/** How soon a verdict comes: recent harm, the additive estimator, and ramps. It needs the NYC data. */
import { estimateAll } from '../../src/estimators/estimator.js';
import { TREATED } from '../../src/experiment/cells.js';
import { Model } from '../../src/experiment/model.js';
import { countNeighbours } from '../../src/experiment/neighbourhoods.js';
import { createAssigner } from '../../src/simulation/assignment.js';
import { createRandom } from '../../src/simulation/random.js';
import { printTable } from './markdown.js';
import { readNyc } from './nyc.js';
import { randomWorld } from './random-world.js';
import { inNyc } from './scenarios.js';
import { covers, mean, overTrials, widthOf } from './trial.js';
import { figuresOf, runIn } from './world.js';

const percent = (share) => `${(100 * share).toFixed(1)}%`;
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const coins = (keys = {}) => ({ type: 'bernoulli', probability: 0.5, ...keys });
const alone = { interference: { type: 'none' } };
const planned = { periods: { length: '1h', count: 336 } };
const additive = { contrasts: [{ id: 'total', assume: 'additive' }] };
const [BREAK, REPAIR] = [240, 288];
const market = { zones: 1, orders: 800 };

/** Each is [configuration keys, market, other planting]. */
const WATCHED = {
  Coins: [alone],
  'Coins, 10% treated': [{ ...alone, design: coins({ probability: 0.1 }) }],
  'Carryover 1, hold 4': [{ ...alone, carryover: 1, design: coins({ hold: 4 }) }],
  'Hold 48': [{ ...alone, design: coins({ hold: 48 }) }],
  'Fixed total': [{ ...alone, design: { type: 'complete', treated: 20 } }],
  'Blocks of 2': [{ ...alone, design: { type: 'blocks', size: 2 } }],
  'Spillover, clusters': [{ design: { type: 'cluster', probability: 0.5 } }],
  'Spillover, additive': [additive],
  'One market': [alone, market],
  'One market, carryover 1, hold 4': [
    { ...alone, carryover: 1, design: coins({ hold: 4 }) },
    market,
  ],
  'Heavy tail': [alone, { orders: 2, variation: 20 }],
  'A mean, with 30% more orders': [
    { ...alone, metrics: [{ id: 'y', kind: 'mean' }] },
    { volume: { direct: 0.3 } },
  ],
};

function alarms(nyc, [keys, place = {}], runs: number) {
  const over = (effect, reduce) =>
    overTrials(inNyc(nyc, [{ ...planned, ...keys }, effect, place]), runs, ({ periods }) =>
      reduce(periods),
    );
  const waitFrom = (start, periods, isRaised) =>
    (periods.find(({ period, recentHarm }) => period >= start && recentHarm === isRaised)?.period ??
      Infinity) -
    start +
    1;
  const falsely = over({}, (periods) => periods.some(({ recentHarm }) => recentHarm));
  const waits = over(
    (period) => ({ direct: period < BREAK ? 0.05 : -0.1 }),
    (periods) => waitFrom(BREAK, periods, true),
  );
  const wait = median(waits);
  const cells = [percent(mean(falsely)), percent(mean(waits.map(Number.isFinite)))];
  return [...cells, Number.isFinite(wait) ? wait : '-'];
}

function clearing(nyc, runs: number) {
  const effect = (period) => ({ direct: period >= BREAK && period < REPAIR ? -0.1 : 0 });
  const scenario = inNyc(nyc, [{ ...planned, ...alone }, effect]);
  const trials = overTrials(scenario, runs, ({ periods }) => {
    const raised = periods.findIndex(({ recentHarm }) => recentHarm);
    const cleared = periods.slice(raised).find(({ recentHarm }) => !recentHarm);
    return raised < 0 ? NaN : (cleared?.period ?? Infinity) - REPAIR + 1;
  }).filter((wait) => !Number.isNaN(wait));
  return [percent(mean(trials.map((wait) => wait <= 0))), median(trials)];
}

/** Each is [what share of treated neighbours does, the part of all effects that comes a period late]. */
const SPILLOVERS = {
  'In proportion': [(share) => share, 0],
  'In proportion, half a period late': [(share) => share, 0.5],
  'As the square': [(share) => share ** 2, 0],
  'From a threshold of a half': [(share) => Number(share >= 0.5), 0],
  'Saturated by one neighbour': [(share) => Number(share > 0), 0],
};

/** +5% direct and -10% spillover, so that the total is -5% whatever its shape. */
function spilling(nyc, [shape, late], runs: number) {
  const contrasts = [{ id: 'additive', assume: 'additive' }, { id: 'exact' }];
  const keys = { ...planned, contrasts, carryover: late > 0 ? 1 : 0 };
  const { experiment } = inNyc(nyc, [keys, {}]);
  const { neighbourhoods } = Model.of(experiment);
  const effects = nyc.baseline.map(({ sums }) => -0.05 * mean(sums));
  const trials = Array.from({ length: runs }, (_, run) => {
    const assign = createAssigner(experiment, createRandom(run + 1, 'arms'));
    let before = new Float64Array(experiment.units.length);
    const cells = nyc.baseline.map((given) => {
      const arms = assign(given.period);
      const own = arms.map((arm) => Number(arm === TREATED));
      const treated = countNeighbours(neighbourhoods, own);
      const lifts = Float64Array.from(neighbourhoods.degrees, (degree, unit) => {
        return 0.05 * own[unit] - 0.1 * shape(degree > 0 ? treated[unit] / degree : own[unit]);
      });
      const sums = given.sums.map(
        (sum, unit) => sum * (1 + (1 - late) * lifts[unit] + late * before[unit]),
      );
      before = lifts;
      return { ...given, arms, sums };
    });
    const { results, checks } = estimateAll(experiment, cells);
    const warned = checks.find(({ id }) => id === 'additivity').status === 'warning';
    return results.map(({ average, periods, verdict }) => {
      let total = 0;
      const truths = periods.map(({ period }, at) => (total += effects[period]) / (at + 1));
      const misses = ({ running }, at) => running.sequence && !covers(running.sequence, truths[at]);
      return {
        truth: truths.at(-1),
        estimate: average.estimate,
        width: average.interval ? widthOf(average.interval) : NaN,
        covered: average.interval ? covers(average.interval, truths.at(-1)) : NaN,
        missed: periods.some(misses),
        reached: periods.some(({ running }) => running.sequence?.[1] < 0),
        harm: verdict === 'harm',
        warned,
      };
    });
  });
  return contrasts.map(({ id }, at) => {
    const over = (key) =>
      mean(trials.map((trial) => trial[at][key]).filter((each) => !Number.isNaN(each)));
    const shares = ['covered', 'missed', 'reached', 'harm'].map((key) => percent(over(key)));
    const sizes = ['truth', 'estimate', 'width'].map((key) => over(key).toFixed(2));
    return [id, ...sizes, ...shares, at === 0 ? percent(over('warned')) : ''];
  });
}

const cautious = [
  { from: 0, value: 0.01 },
  { from: 48, value: 0.5 },
];
/** The first leaves two days unassigned, as history. */
const STARTS = {
  'Not starting for two days': { periods: { length: '1h', first: 48, count: 288 } },
  'Two days at 1%': { ...planned, design: coins({ probability: cautious }) },
  'Two days at 1%, `weighting: equal`': {
    ...planned,
    design: coins({ probability: cautious }),
    analysis: { weighting: 'equal' },
  },
};

function ramping(nyc, keys, runs: number) {
  const busiest = {
    units: nyc.units.slice(0, 20),
    edges: [],
    baseline: nyc.baseline.map(({ period, arms, sums, counts }) => ({
      period,
      ...{ arms: arms.slice(0, 20), sums: sums.slice(0, 20), counts: counts.slice(0, 20) },
    })),
  };
  const over = (effect, reduce) =>
    overTrials(inNyc(busiest, [{ ...alone, ...keys }, effect]), runs, reduce);
  const harmed = over({ direct: -0.03 }, ({ periods, covered }) => ({
    reached: periods.some(({ running }) => running.sequence?.[1] < 0),
    covered,
  }));
  const falsely = over({}, ({ everMissed }) => everMissed);
  const shares = [harmed.map((run) => run.reached), harmed.map((run) => run.covered), falsely];
  return shares.map((each) => percent(mean(each)));
}

const isAdditive = ({ keys }, families) =>
  ['bernoulli', 'cluster'].includes(keys.design.type) &&
  !families.includes('Spillover: all or nothing') &&
  !families.includes('Metric: mean, with its denominator moved');

/** Each changes a random world, or passes over it. */
const VARIATIONS = {
  'No effect': (world) => ({ ...world, lift: () => 0 }),
  'Additive estimator': (world, families) =>
    isAdditive(world, families) && { ...world, keys: { ...world.keys, ...additive } },
  'One draw of up to 28 periods': ({ keys, ...world }, _, seed) => {
    const units = keys.units.map((unit, at) => ({ ...unit, stratum: `p${at >> 1}` }));
    const drawn = seed % 3 === 0 && units.length % 2 === 0 ? { type: 'stratified' } : keys.design;
    const design = { ...drawn, hold: 1, draws: [0] };
    const once = { ...keys, ...alone, units, design, carryover: 0 };
    return (
      units.length >= 8 && {
        ...world,
        periods: Math.min(28, world.periods),
        history: 28,
        keys: once,
      }
    );
  },
  'Blocks of 2 or 4': ({ keys, ...world }, _, seed) => {
    const [size, by] = [seed % 2 ? 2 : 4, keys.design.type === 'cluster' ? 'cluster' : 'unit'];
    const design = { type: 'blocks', size, by, hold: keys.design.hold };
    return { ...world, keys: { ...keys, design } };
  },
};

function inRandomWorlds(vary, runs: number) {
  const all = [];
  for (let seed = 100_001; all.length < runs; seed++) {
    const { world, families } = randomWorld(seed);
    const varied = vary(world, families, seed);
    if (varied)
      all.push({
        ...runIn(varied, seed),
        isNull: varied.lift(0, 0) === 0 && varied.lift(1, 0) === 0,
      });
  }
  const { falseVerdict, everMissed, covered, withheld } = figuresOf(all);
  const doubts = ({ id, status }) =>
    status === 'failed' ||
    (status === 'warning' && ['additivity', 'carryover', 'spillover'].includes(id));
  const alarmed = mean(all.filter(({ isNull }) => isNull).map((run) => run.alarmed));
  const doubted = mean(all.map(({ checks }) => checks.some(doubts)));
  return [falseVerdict, everMissed, covered, withheld, alarmed, doubted].map(percent);
}

export async function run({ data = undefined, runs = 500, only = '' }): Promise<void> {
  if (data === undefined) return console.log('This study needs --data.');
  const nyc = readNyc(data);
  const table = (title, header, scenarios, rowsOf) => {
    const wanted = Object.entries(scenarios).filter(([name]) =>
      new RegExp(only, 'i').test(`${title}: ${name}`),
    );
    const rows = wanted.flatMap(([name, each]) => rowsOf(each).map((row) => [name, ...row]));
    if (rows.length > 0) printTable(title, header, rows);
  };
  table(
    'Recent harm',
    ['Design', 'False alarm', 'Break caught', 'Median wait'],
    WATCHED,
    (each) => [alarms(nyc, each, runs)],
  );
  table('Clearing', ['Design', 'Cleared too soon', 'Median wait'], { Coins: null }, () => [
    clearing(nyc, runs),
  ]);
  const judged = ['Covers', 'Range ever misses', 'Reaches `harm`', 'Ends in `harm`'];
  table(
    'Additive',
    ['Spillover', 'Estimator', 'Truth', 'Mean', 'Width', ...judged, '`additivity` warns'],
    SPILLOVERS,
    (each) => spilling(nyc, each, runs),
  );
  table(
    'Random worlds',
    [
      'With',
      'False verdict',
      'Range ever misses',
      'Covers',
      'Withheld',
      'False alarm',
      'False check',
    ],
    VARIATIONS,
    (each) => [inRandomWorlds(each, runs)],
  );
  table('Ramp', ['Start', 'Reaches `harm`', 'Covers', 'False verdict'], STARTS, (each) => [
    ramping(nyc, each, runs),
  ]);
}
