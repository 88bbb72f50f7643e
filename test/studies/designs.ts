/** Blocks, strata, logged chances and three arms, on the NYC data. */
import { parseConfig } from '../../src/config/parse.js';
import { estimateAll } from '../../src/estimators/estimator.js';
import { rowOf } from '../../src/experiment/adjacency.js';
import { armAt, armCountOf, armIndexOf, bitOf } from '../../src/experiment/arms.js';
import { CONTROL } from '../../src/experiment/cells.js';
import { Model } from '../../src/experiment/model.js';
import { createAssigner } from '../../src/simulation/assignment.js';
import { createRandom } from '../../src/simulation/random.js';
import { printTable } from './markdown.js';
import { readNyc } from './nyc.js';
import { covers, mean, widthOf } from './trial.js';

const three = { arms: { control: 'a', small: 'b', large: 'c' } };
const thirds = { small: 1 / 3, large: 1 / 3 };
const given = { type: 'logged', of: 'given' };
const coins = { type: 'bernoulli', probability: 0.5 };

/** By arm. A zone that was busier than an hour before is likelier to get the last arm. */
const byDemand = (arms) => (rose) =>
  arms === 2 ? (rose ? [0.25, 0.75] : [0.75, 0.25]) : rose ? [0.2, 0.2, 0.6] : [0.6, 0.3, 0.1];

/** `stratum` is the number of zones in each, by size. `chances` draws the arms in place of the design. */
const ROWS = {
  'Blocks of 2, spillover': { design: { type: 'blocks', size: 2 }, spills: true },
  'Strata of 4, spillover': {
    design: { type: 'stratified', treated: 2 },
    stratum: 4,
    spills: true,
  },
  'Logged chances': { design: given, chances: byDemand(2) },
  'Logged chances, spillover': { design: given, chances: byDemand(2), spills: true },
  'Coins only after a rise': { design: coins, chances: (rose) => (rose ? [0.5, 0.5] : [1, 0]) },
  'Three arms: coins': { ...three, design: { type: 'bernoulli', probability: thirds } },
  'Three arms: blocks of 3': { ...three, design: { type: 'blocks', size: 3 } },
  'Three arms: strata of 4': { ...three, design: { type: 'stratified', treated: 1 }, stratum: 4 },
  'Three arms: logged chances': { ...three, design: given, chances: byDemand(3) },
  'Three arms: clusters, spillover': {
    ...three,
    design: { type: 'cluster', probability: thirds },
    spills: true,
  },
};

function experimentOf({ units, edges }, { design, arms, stratum = 1, spills, chances }) {
  const settings = {
    id: 'nyc',
    units: units.map((unit, at) => ({ ...unit, stratum: `s${Math.floor(at / stratum)}` })),
    periods: { length: '1h' },
    design,
    arms,
    interference: { type: spills ? 'network' : 'none', edges },
    metrics: [{ id: 'y' }],
  };
  const fields = chances && design.type !== 'logged' ? { eligible: 'eligible' } : {};
  return parseConfig({ fields, experiments: [settings] }).experiments[0];
}

/** The last arm gains 5%, and loses 10% times its share of the neighbours. A middle one has half of that. */
function runOnce(experiment, baseline, { spills, chances: chancesOf }, seed) {
  const count = armCountOf(experiment);
  const model = Model.of(experiment);
  const { reaches, reachOf } = model.neighbourhoods;
  const assign = createAssigner(experiment, createRandom(seed, 'arms'));
  const { uniform } = createRandom(seed, 'logged');
  const [cells, levels] = [[], []];
  for (const { period, sums: untreated, counts } of baseline) {
    // The chances follow outcomes that earlier arms have moved, as a bandit's do.
    const rose = (unit) =>
      period < 2 || cells[period - 1].sums[unit] > cells[period - 2].sums[unit];
    const byUnit = chancesOf && Array.from(untreated, (_, unit) => chancesOf(rose(unit)));
    const arms = byUnit
      ? Uint8Array.from(byUnit, (own) => bitOf(armAt(uniform(), count, (arm) => own[arm])))
      : assign(period);
    const doseOf = (unit) => armIndexOf(arms[unit]) / (count - 1);
    const sums = untreated.map((trips, unit) => {
      const near = [...rowOf(reaches, reachOf[unit])].filter((other) => other !== unit);
      const spilled = spills ? mean((near.length > 0 ? near : [unit]).map(doseOf)) : 0;
      return trips * (1 + 0.05 * doseOf(unit) - 0.1 * spilled);
    });
    const chances =
      byUnit &&
      Float64Array.from(byUnit, (own, unit) =>
        arms[unit] === CONTROL ? 1 - own[0] : own[armIndexOf(arms[unit])],
      );
    cells.push({ period, arms, sums, counts, ...(chances && { chances }) });
    const { eligible } = model.probabilities[0].at(period);
    levels.push(mean(untreated.filter((_, unit) => eligible[unit] && !byUnit?.[unit].includes(1))));
  }
  const { results } = estimateAll(experiment, cells);
  return results.map(({ average, periods, verdict }, at) => {
    const lift = ((spills ? -0.05 : 0.05) * (at + 1)) / (count - 1);
    let total = 0;
    const truths = periods.map(({ period }, done) => (total += lift * levels[period]) / (done + 1));
    return {
      truth: truths.at(-1),
      estimate: average.estimate,
      width: average.interval && widthOf(average.interval),
      covered: average.interval && covers(average.interval, truths.at(-1)),
      withheld: average.interval === null,
      everMissed: periods.some(
        ({ running: { sequence } }, done) => sequence && !covers(sequence, truths[done]),
      ),
      invalid: verdict === 'invalid',
    };
  });
}

export async function run({
  data,
  runs = 400,
  only = '',
}: {
  data?: string;
  runs?: number;
  only?: string;
}) {
  if (data === undefined) return console.log('This study needs --data.');
  const nyc = readNyc(data);
  const columns = [
    'Design',
    'Runs',
    'Truth',
    'Mean estimate',
    'Width',
    'One look covers',
    'Withheld',
    'Range ever misses',
    '`invalid`',
  ];
  const rows = [];
  for (const [name, settings] of Object.entries(ROWS)) {
    if (!new RegExp(only, 'i').test(name)) continue;
    const experiment = experimentOf(nyc, settings);
    const trials = Array.from({ length: runs }, (_, run) =>
      runOnce(experiment, nyc.baseline, settings, run + 1),
    );
    experiment.contrasts.forEach(({ id }, at, { length }) => {
      const over = (key) =>
        mean(trials.map((results) => results[at][key]).filter((each) => each !== null));
      rows.push([
        length > 1 ? `${name} (${id})` : name,
        runs,
        ...['truth', 'estimate', 'width'].map((key) => over(key).toPrecision(3)),
        ...['covered', 'withheld', 'everMissed', 'invalid'].map(
          (key) => `${(100 * over(key)).toFixed(1)}%`,
        ),
      ]);
    });
  }
  printTable('Designs', columns, rows);
}
