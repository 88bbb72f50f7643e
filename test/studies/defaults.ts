/** How the default analysis behaves, over many seeded runs with a known true effect. */
import { fixedEffects } from './fixed-effects.js';
import { readNyc } from './nyc.js';
import { asOneMarket, DESIGNS, inCity, inNyc, MARKETS, PERIODS } from './scenarios.js';
import { covers, mean, overTrials, runTrial, widthOf } from './trial.js';

const percent = (share) => `${(100 * share).toFixed(1)}%`;
const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);

function table(title, ...columns) {
  console.log(`\n### ${title}\n`);
  row(...columns);
  row(...columns.map(() => '---'));
}

export function coverage(scenario, runs: number) {
  const trials = overTrials(scenario, runs, ({ covered, everMissed, watched, result, truth }) => ({
    covered,
    everMissed,
    watched,
    warmUp: result.warmUp,
    estimate: result.average.estimate,
    truth,
  }));
  const over = (key) => mean(trials.map((trial) => trial[key]));
  return {
    covered: over('covered'),
    everMissed: over('everMissed'),
    watched: over('watched') / PERIODS,
    leastWatched: Math.min(...trials.map(({ watched }) => watched)) / PERIODS,
    warmUp: over('warmUp'),
    estimate: over('estimate'),
    truth: over('truth'),
  };
}

export function againstRegression(scenario, runs: number) {
  const trials = overTrials(scenario, runs, ({ cells, result, truth, covered, watched }) => {
    const regression = fixedEffects(cells);
    return {
      truth,
      estimate: result.average.estimate,
      covered,
      harm: result.verdict === 'harm',
      warmUp: result.warmUp,
      watched,
      regression: regression.estimate,
      regressionCovered: covers(regression.interval, truth),
      widthRatio: widthOf(result.average.interval) / widthOf(regression.interval),
    };
  });
  const means = Object.keys(trials[0]).map((key) => [key, mean(trials.map((trial) => trial[key]))]);
  return {
    ...Object.fromEntries(means),
    leastWatched: Math.min(...trials.map((each) => each.watched)),
  };
}

const STEP_AT = 200;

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
  const baseline = (seed) => [...stepping.baseline(seed)].slice(0, STEP_AT + 4);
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
  const worlds = {
    Simulator: inCity,
    ...(nyc && { NYC: (design, planting?) => inNyc(nyc, design, planting) }),
  };
  if (!nyc) console.log('Without --data, the NYC rows are left out.');
  const wanted = (name) => name.toLowerCase().includes(only.toLowerCase());

  table(
    'Beside a fixed-effects regression',
    'Scenario',
    'Truth',
    'Estimate',
    'Covers',
    'Regression',
    'It covers',
    'Width ratio',
    'Warm-up',
    'Sequence present, least',
    'Verdict harm',
  );
  for (const [place, world] of Object.entries(worlds)) {
    for (const name of ['Bernoulli', 'Spillover, Bernoulli', 'Spillover, cluster']) {
      if (!wanted(`regression ${place}: ${name}`)) continue;
      const f = againstRegression(world(DESIGNS[name]), runs);
      row(
        `${place}: ${name}`,
        f.truth.toFixed(2),
        f.estimate.toFixed(2),
        percent(f.covered),
        f.regression.toFixed(2),
        percent(f.regressionCovered),
        f.widthRatio.toFixed(3),
        f.warmUp,
        percent(f.leastWatched / PERIODS),
        percent(f.harm),
      );
    }
  }

  table(
    'Shrinkage',
    'Scenario',
    'RMSE over the TEC’s',
    'Mean over truth',
    'Covers',
    'Share of a step in its 4th period',
    'Runs half-way',
  );
  for (const [place, world] of Object.entries(worlds)) {
    for (const name of ['Bernoulli', 'Spillover, cluster']) {
      if (!wanted(`shrinkage ${place}: ${name}`)) continue;
      const f = shrinkage(world, DESIGNS[name], runs);
      row(
        `${place}: ${name}`,
        f.rmseRatio.toFixed(3),
        f.level.toFixed(3),
        percent(f.covered),
        percent(f.reached),
        percent(f.halfWay),
      );
    }
  }

  const scenarios = Object.entries({ ...DESIGNS, ...MARKETS }).map(([name, each]) => [
    `Simulator: ${name}`,
    inCity(each),
  ]);
  for (const [name, each] of nyc ? Object.entries({ ...DESIGNS, ...MARKETS }) : []) {
    if (name in DESIGNS) scenarios.push([`NYC: ${name}`, inNyc(nyc, each)]);
    else if (each[2]?.zones === 1) scenarios.push([`NYC: ${name}`, inNyc(asOneMarket(nyc), each)]);
  }
  table(
    'Coverage',
    'Scenario',
    'Truth',
    'Estimate',
    'Interval covers',
    'Sequence ever misses',
    'Sequence present',
  );
  for (const [name, scenario] of scenarios.filter(([name]) => wanted(`coverage ${name}`))) {
    const f = coverage(scenario, runs);
    row(
      name,
      f.truth.toPrecision(3),
      f.estimate.toPrecision(3),
      percent(f.covered),
      percent(f.everMissed),
      percent(f.watched),
    );
  }
}
