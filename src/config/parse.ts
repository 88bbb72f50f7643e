import type { Config } from './config.js';
import { substituteEnvironment, type Environment } from './environment.js';
import { buildExperiment, type ExperimentFiles } from './experiment.js';
import { ConfigProblems, refuseRepeatedIds } from './problem.js';
import { configSchema, type ConfigEntries } from './schema/config.js';
import { explainIssues } from './schema/issues.js';
import { buildKafka, buildServer, buildStore } from './service.js';
import { placeProblems, type ConfigSource } from './source.js';

export interface ConfigOptions {
  /** Where relative paths start. Default: the file's folder, or else the working directory. */
  readonly directory?: string;
  /** What `${NAME}` reads. Default: `process.env`. */
  readonly env?: Environment;
}

/** Validates a configuration that lists its units and edges. Throws InputError for a mistake. */
export function parseConfig(value: unknown, options: ConfigOptions = {}): Config {
  const { directory = process.cwd(), env = process.env } = options;
  const source = { value, directory, env };
  try {
    return buildConfig(validate(source), directory);
  } catch (error) {
    throw placeProblems(error, source);
  }
}

/** Checks each value alone. */
export function validate({ value, env }: ConfigSource): ConfigEntries {
  const result = configSchema.safeParse(substituteEnvironment(value, env));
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
  return {
    kafka: buildKafka(entries.kafka, directory),
    server: buildServer(entries.server),
    store: buildStore(entries.store, directory),
    rejected: entries.rejected,
    fields: entries.fields,
    input: {
      encoding: null,
      delimiter: null,
      decimal: null,
      dateOrder: null,
      repeatedHour: null,
      ...entries.input,
    },
    experiments: entries.experiments.map((entry, index) =>
      buildExperiment(entry, ['experiments', index], files[index]),
    ),
  };
}
