import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { InputError } from '../experiment/input-error.js';
import type { Config } from './config.js';
import { parseConfigText } from './document.js';
import { buildConfig, validate, type ConfigOptions } from './parse.js';
import { placeProblems } from './source.js';

/** Reads and validates a YAML or JSON configuration. Rejects with InputError for a mistake. */
export async function loadConfig(path: string, options: ConfigOptions = {}): Promise<Config> {
  const { directory = dirname(resolve(path)), env = process.env } = options;
  const text = await readFile(path, 'utf8').catch((error: Error) => {
    throw new InputError(`cannot read ${path}: ${error.message}`);
  });
  const source = {
    ...parseConfigText(text, path),
    directory,
    env,
    templates: new Map<string, string>(),
  };
  try {
    return buildConfig(validate(source), directory);
  } catch (error) {
    throw placeProblems(error, source);
  }
}
