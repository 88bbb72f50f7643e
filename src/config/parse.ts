import { DEFAULT_INPUT, type InputSettings } from '../events/settings.js';
import { withChanceFields } from './chance-fields.js';
import type { Config } from './config.js';
import { substituteEnvironment, type Environment } from './environment.js';
import { buildExperiment, type ExperimentFiles } from './experiment.js';
import { buildKafka } from './kafka.js';
import { ConfigProblems, refuseRepeatedIds } from './problem.js';
import { configSchema, type ConfigEntries } from './schema/config.js';
import { explainIssues } from './schema/issues.js';
import { buildServer, buildStore } from './service.js';
import { placeProblems, type ConfigSource } from './source.js';
import { buildMappings } from './sources.js';

export interface ConfigOptions {
  /** Where relative paths start. Default: the file's folder, or else the working directory. */
  readonly directory?: string;
  /** What `${NAME}` reads. Default: `process.env`. */
  readonly env?: Environment;
}

/** Validates a configuration that lists its units and edges. Throws InputError for a mistake. */
export function parseConfig(value: unknown, options: ConfigOptions = {}): Config {
  const source = sourceOf(value, options);
  try {
    return buildConfig(validate(source), source.directory);
  } catch (error) {
    throw placeProblems(error, source);
  }
}

export function sourceOf(value: unknown, options: ConfigOptions): ConfigSource {
  const { directory = process.cwd(), env = process.env } = options;
  return { value, directory, env, templates: new Map() };
}

/** Checks each value alone. */
export function validate({ value, env, templates }: ConfigSource): ConfigEntries {
  const result = configSchema.safeParse(substituteEnvironment(value, env, templates));
  if (!result.success) throw new ConfigProblems(explainIssues(result.error.issues));
  refuseRepeatedIds(result.data.experiments, ['experiments']);
  return result.data;
}

/** Checks the values against each other. `files` is in the order of the experiments. */
export function buildConfig(
  entries: ConfigEntries,
  directory: string,
  files: readonly ExperimentFiles[] = [],
): Config {
  const input = inputSettingsOf(entries);
  const mappings = buildMappings(entries);
  return {
    kafka: buildKafka(entries.kafka, directory),
    server: buildServer(entries.server),
    store: buildStore(entries.store, directory),
    rejected: entries.rejected,
    ...mappings,
    input,
    experiments: entries.experiments.map((entry, index) => {
      const at = ['experiments', index];
      return withChanceFields(buildExperiment(entry, at, input, files[index]), mappings, at);
    }),
  };
}

export function inputSettingsOf(entries: ConfigEntries): InputSettings {
  return { ...DEFAULT_INPUT, ...entries.input };
}
