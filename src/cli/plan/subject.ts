import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Config } from '../../config/config.js';
import { parseConfigText } from '../../config/document.js';
import { sourceOf, validate } from '../../config/parse.js';
import type { Experiment } from '../../experiment/experiment.js';
import { InputError } from '../../experiment/input-error.js';
import { readText } from '../../files/read.js';
import type { Written } from './settings.js';
import { type UnitColumn, readColumns } from './unit-columns.js';

/** An experiment, and how it was written. */
export interface Subject {
  readonly config: Config;
  readonly experiment: Experiment;
  readonly directory: string;
  readonly written: Written;
  /** The sections that say how the files that it names are read. */
  readonly reading: Written;
  readonly columns: UnitColumn[];
}

/** `config` was loaded from `path`. */
export async function readSubject(
  path: string,
  config: Config,
  experiment: Experiment,
): Promise<Subject> {
  if (!statSync(path).isFile()) {
    throw new InputError(`${path}: a search reads its configuration twice, so save it as a file.`);
  }
  const directory = dirname(path);
  const at = config.experiments.indexOf(experiment);
  const { value } = parseConfigText(readText(path), path);
  const entry = validate(sourceOf(value, { directory })).experiments[at];
  const { experiments, fields, input } = value as Written & { experiments: Written[] };
  const columns = await readColumns(entry, experiment, config, directory);
  const reading = { fields, input };
  return { config, experiment, directory, written: experiments[at], reading, columns };
}
