import { existsSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { assertEstimable, ContrastError } from '../estimators/overlap/diagnosis.js';
import type { Experiment } from '../experiment/experiment.js';
import { InputError } from '../experiment/input-error.js';
import { displayName, readText } from '../files/read.js';
import type { Config } from './config.js';
import { parseConfigText } from './document.js';
import { readEdges } from './edges-file.js';
import type { ExperimentFiles } from './experiment.js';
import { LIMITS } from './limits.js';
import { NamedFile } from './named-file.js';
import { refuseOpenKeys } from './open-keys.js';
import { buildConfig, inputSettingsOf, sourceOf, validate, type ConfigOptions } from './parse.js';
import { buildPeriods } from './periods.js';
import { Places } from './places.js';
import { refuse, type KeyPath } from './problem.js';
import type { ConfigEntries, ConfigInput } from './schema/config.js';
import { placeProblems, type ConfigSource } from './source.js';
import { buildMappings } from './sources.js';
import { readUnits } from './units-file.js';
import { listedUnits } from './units.js';

export interface LoadOptions extends ConfigOptions {
  /** On a reload, the experiments in force. Those that have not changed skip a costly set-up. */
  readonly previous?: readonly Experiment[];
}

/**
 * Validates a configuration, given as the path of a YAML or JSON file or as an object, and reads
 * the files that it names. Rejects with InputError for a mistake.
 */
export async function loadConfig(
  config: string | ConfigInput,
  options: LoadOptions = {},
): Promise<Config> {
  const source =
    typeof config === 'string' ? readSource(config, options) : sourceOf(config, options);
  try {
    refuseOpenKeys(source.value);
    const entries = validate(source);
    const files: ExperimentFiles[] = [];
    for (const index of entries.experiments.keys()) {
      files.push(await readFiles(entries, index, source.directory));
    }
    const built = buildConfig(entries, source.directory, files);
    const experiments = built.experiments.map(
      (experiment, index) =>
        options.previous?.find((other) => isDeepStrictEqual(other, experiment)) ??
        estimable(experiment, ['experiments', index]),
    );
    return { ...built, experiments };
  } catch (error) {
    throw placeProblems(error, source);
  }
}

function readSource(path: string, options: ConfigOptions): ConfigSource {
  const name = displayName(path);
  if (existsSync(path) && statSync(path).size > LIMITS.fileBytes) {
    throw new InputError(
      `${name}: a configuration is at most ${LIMITS.fileBytes / 2 ** 20} MiB: ` +
        'move its units and edges to files of their own',
    );
  }
  const { value, locate } = parseConfigText(readText(path), name);
  return { ...sourceOf(value, { directory: dirname(resolve(path)), ...options }), locate };
}

async function readFiles(
  entries: ConfigEntries,
  index: number,
  directory: string,
): Promise<ExperimentFiles> {
  const entry = entries.experiments[index];
  const { units, interference } = entry;
  const at = ['experiments', index];
  const input = inputSettingsOf(entries);
  const places = new Places(buildPeriods(entry.periods, input, [...at, 'periods']), input);
  const open = (file: string, ...keys: string[]): NamedFile =>
    new NamedFile(file, directory, [...at, ...keys], input);

  const table = Array.isArray(units)
    ? listedUnits(entry, at, places)
    : await readUnits(
        open(units.file, 'units'),
        units,
        entry,
        buildMappings(entries).fields,
        places,
      );
  const edges = interference.type === 'group' ? undefined : interference.edges;
  if (edges === undefined || Array.isArray(edges)) return { table };
  const file = open(edges.file, 'interference', 'edges');
  return { table, edges: await readEdges(file, edges, table.units) };
}

function estimable(experiment: Experiment, at: KeyPath): Experiment {
  try {
    assertEstimable(experiment);
    return experiment;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const index =
      error instanceof ContrastError ? experiment.contrasts.indexOf(error.contrast) : -1;
    refuse(index < 0 ? at : [...at, 'contrasts', index], error.message);
  }
}
