import { writeFile } from 'node:fs/promises';
import { stringify } from 'yaml';
import type { Config } from '../../config/config.js';
import { loadConfig } from '../../config/load.js';
import { parseConfig } from '../../config/parse.js';
import type { Experiment } from '../../experiment/experiment.js';
import { InputError } from '../../experiment/input-error.js';
import { plannedEndOf } from '../../experiment/life.js';
import { periodAt, startOf } from '../../experiment/schedule.js';
import { citySettings } from '../../simulation/city.js';
import type { Scenario } from '../../simulation/feed.js';
import type { PlantedEffect } from '../../simulation/plant.js';
import { chooseExperiments } from '../choose-experiments.js';

export interface ScenarioOptions extends PlantedEffect {
  readonly config?: string;
  readonly experiment?: string;
  readonly zones: number;
  readonly periods?: number;
  readonly orders: number;
  readonly seed: number;
  readonly kafka?: string | true;
  readonly live?: true;
  readonly backfill?: number;
  readonly writeConfig?: string;
}

const DEFAULT_EFFECT: PlantedEffect = { direct: 0.05, spillover: -0.15 };
const DEFAULT_PERIODS = 336;
const DEFAULT_TOPICS = ['assignments', 'outcomes'];
/** A period's events are sorted in memory. */
const MOST_ORDERS_PER_PERIOD = 2e6;

/** Settles what to simulate, and writes the configuration if that was asked for. */
export async function prepare(
  options: ScenarioOptions,
): Promise<{ config: Config; scenarios: Scenario[] }> {
  const builtIn = builtInSettings(options);
  let config = parseConfig(builtIn);
  if (options.config !== undefined) {
    const { kafka: given } = config;
    config = await loadConfig(options.config);
    if (given)
      config = { ...config, kafka: { ...(config.kafka ?? given), brokers: given.brokers } };
  }
  if (options.kafka && !config.kafka) {
    throw new InputError(
      '--kafka needs brokers, such as localhost:9092, or a configuration with a kafka section',
    );
  }
  const scenarios = chooseExperiments(config, options.experiment).map((each) =>
    scenarioOf(each, options),
  );
  if (options.writeConfig !== undefined) {
    await writeFile(options.writeConfig, stringify(builtIn, { aliasDuplicateObjects: false }));
  }
  return { config, scenarios };
}

function builtInSettings({
  zones,
  periods = DEFAULT_PERIODS,
  carryover,
  kafka,
  live,
}: ScenarioOptions): object {
  const start = '2020-01-06T00:00:00Z';
  const experiment = citySettings(zones, {
    periods: live ? { start, length: '10s', grace: '2s' } : { start, length: '1h', count: periods },
    ...(carryover && { carryover: 1, design: { type: 'bernoulli', probability: 0.5, hold: 4 } }),
  });
  return {
    ...(typeof kafka === 'string' && {
      kafka: { brokers: kafka.split(','), topics: DEFAULT_TOPICS },
    }),
    experiments: [experiment],
  };
}

function scenarioOf(experiment: Experiment, options: ScenarioOptions): Scenario {
  const { seed, orders, direct, spillover, carryover, live } = options;
  const parts = [direct, spillover, carryover].filter((part) => part !== undefined);
  if (parts.reduce((sum, part) => sum + Math.min(0, part), 0) < -1) {
    throw new InputError(
      'the negative effects add up to less than -1, which is more than all orders',
    );
  }
  if (orders * experiment.units.length > MOST_ORDERS_PER_PERIOD) {
    throw new InputError(
      `${experiment.id} would have over 2 million orders a period: lower --orders`,
    );
  }
  const effect = parts.length > 0 ? { direct, spillover, carryover } : DEFAULT_EFFECT;

  const { first } = experiment.periods;
  const end = plannedEndOf(experiment.periods);
  const from = live ? Math.max(first, currentPeriod(experiment) - (options.backfill ?? 0)) : first;
  const unplanned = live ? Infinity : DEFAULT_PERIODS;
  const periods = options.periods ?? (end === null ? unplanned : end - from);
  if (periods <= 0) {
    throw new InputError(`${experiment.id} has ended: leave out --live, or move its periods.start`);
  }
  if (!live && (startOf(experiment, from + periods) ?? 0) > Date.now()) {
    process.stderr.write(
      `warning: periods of ${experiment.id} lie in the future, and their outcomes will be ` +
        'rejected until then. Move periods.start back, or use --live.\n',
    );
  }
  return { experiment, seed, from, periods, orders, effect };
}

function currentPeriod({ id, periods }: Experiment): number {
  const period = periodAt(periods, Date.now());
  if (period === null) {
    throw new InputError(`--live needs periods.start and periods.length, which ${id} lacks`);
  }
  return period;
}
