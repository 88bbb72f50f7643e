/** How the default analysis behaves, over many seeded runs with a known true effect. */
import { fixedEffects } from './fixed-effects.js';
import { readNyc } from './nyc.js';
import { DESIGNS, inCity, inNyc, MARKETS } from './scenarios.js';
import { covers, mean, overTrials, runTrial, widthOf } from './trial.js';

const percent = (share) => `${(100 * share).toFixed(1)}%`;
const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);

function table(title, ...columns) {
  console.log(`\n### ${title}\n`);
  row(...columns);
  row(...columns.map(() => '---'));
}

export function coverage(scenario, runs: number, withRegression = false) {
  const trials = overTrials(
    scenario,
    runs,
    ({ cells, result, truth, covered, everMissed, watched }) => {
      const regression = withRegression && fixedEffects(cells);
      return {
        truth,
        estimate: result.average.estimate,
        covered,
        withheld: result.average.interval === null,
        everMissed,
        watched: watched / cells.length,
        warmUp: result.warmUp,
        harm: result.verdict === 'harm',
        ...(regression && {
          regression: regression.estimate,
          regressionCovered: covers(regression.interval, truth),
          widthRatio: widthOf(result.average.interval ?? [0, NaN]) / widthOf(regression.interval),
        }),
      };
    },
  );
  const over = (key) => trials.map((trial) => trial[key]).filter((each) => !Number.isNaN(each));
  const means = Object.keys(trials[0]).map((key) => [key, mean(over(key))]);
  return { ...Object.fromEntries(means), leastWatched: Math.min(...over('watched')) };
}

const STEP_AT = 100;

/** `world(design, planting)` makes the scenario. The effects are absolute, so that they are constant. */
export function shrinkage(world, [keys], runs: number) {
  const planted = (effect) => world([keys, effect], { scale: 'absolute' });
  const tecError = Math.sqrt(
    mean(runTrial(planted({}), 0).periods.map(({ estimate }) => estimate ** 2)),
  );
  const constant = overTrials(planted({ direct: tecError / 2 }), runs, ({ periods }) => ({
    tec: mean(periods.map(({ estimate, truth }) => (estimate - truth) ** 2)),
    shrunk: mean(periods.map(({ shrunk, truth }) => (shrunk.estimate - truth) ** 2)),
    level: mean(periods.map(({ shrunk, truth }) => shrunk.estimate / truth)),
    covered: mean(
      periods.map(
        ({ shrunk, truth }) => shrunk.interval !== null && covers(shrunk.interval, truth),
      ),
    ),
  }));
  const over = (key) => mean(constant.map((trial) => trial[key]));

  const step = 4 * Math.sqrt(over('tec'));
  const stepping = planted((period) => ({ direct: period >= STEP_AT ? step : 0 }));
  const baseline = (seed) => [...stepping.baseline(seed, STEP_AT + 4)].slice(0, STEP_AT + 4);
  const reached = overTrials(
    { ...stepping, baseline },
    runs,
    ({ periods }) => periods.at(-1).shrunk.estimate / step,
  );
  return {
    rmseRatio: Math.sqrt(over('shrunk') / over('tec')),
    level: over('level'),
    covered: over('covered'),
    reached: mean(reached),
    halfWay: mean(reached.map((share) => share >= 0.5)),
  };
}

const BESIDE_REGRESSION = ['Bernoulli', 'Blocks of 2', 'Spillover, Bernoulli'];

/** `only` is a pattern for the rows to run, such as "NYC: Spill". */
export async function run({
  data,
  runs = 1000,
  only = '',
}: {
  data?: string;
  runs?: number;
  only?: string;
}) {
  const nyc = data === undefined ? null : readNyc(data);
  if (!nyc) console.log('Without --data, the NYC rows are left out.');
  const worlds = Object.entries({ Simulator: inCity, ...(nyc && { NYC: inNyc.bind(null, nyc) }) });
  const wanted = (title) => new RegExp(only, 'i').test(title);

  table(
    'Coverage',
    'Scenario',
    'Truth',
    'Mean estimate',
    'One look covers',
    'Withheld',
    'Range ever misses',
    'Periods with a range',
  );
  const compared = [];
  for (const [place, world] of worlds) {
    for (const [name, each] of Object.entries({ ...DESIGNS, ...MARKETS })) {
      const title = `${place}: ${name}`;
      if (!wanted(title)) continue;
      const found = coverage(world(each), runs, BESIDE_REGRESSION.includes(name));
      const covered = found.covered / (1 - found.withheld);
      const shares = [covered, found.withheld, found.everMissed, found.watched].map(percent);
      row(title, found.truth.toPrecision(3), found.estimate.toPrecision(3), ...shares);
      if ('regression' in found) compared.push({ title, ...found });
    }
  }

  table(
    'Beside a fixed-effects regression',
    'Scenario',
    'Regression',
    'It covers',
    'Width ratio',
    'Warm-up',
    'Fewest periods with a range',
    'Ends in harm',
  );
  for (const found of compared) {
    row(
      found.title,
      found.regression.toPrecision(3),
      percent(found.regressionCovered),
      found.widthRatio.toFixed(3),
      found.warmUp.toFixed(1),
      percent(found.leastWatched),
      percent(found.harm),
    );
  }

  table(
    'Shrinkage',
    'Scenario',
    'RMSE over the raw estimate’s',
    'Mean over truth',
    'Covers',
    'Share of a step in its 4th period',
    'Runs half-way',
  );
  for (const [place, world] of worlds.filter(([place]) => wanted(`${place}: Shrinkage`))) {
    const found = shrinkage(world, DESIGNS.Bernoulli, runs);
    row(
      place,
      found.rmseRatio.toFixed(3),
      found.level.toFixed(3),
      ...[found.covered, found.reached, found.halfWay].map(percent),
    );
  }
}
