import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { parseConfig } from '../../src/config/parse.js';
import { InputError } from '../../src/experiment/input-error.js';

export const MINIMAL = {
  id: 'test',
  units: ['a', 'b', 'c', 'd'],
  design: { type: 'bernoulli', probability: 0.5 },
  metrics: [{ id: 'y' }],
};

/** A folder with these files, removed after the test. */
export function folderWith(files: Record<string, string | Buffer>) {
  const folder = mkdtempSync(join(tmpdir(), 'switchwatch-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export function parse(keys: object = {}, sections: object = {}, env = {}) {
  return parseConfig({ experiments: [{ ...MINIMAL, ...keys }], ...sections }, { env });
}

export function load(text: string | Buffer, files: Record<string, string | Buffer> = {}, env = {}) {
  return loadConfig(join(folderWith({ 'c.yaml': text, ...files }), 'c.yaml'), { env });
}

/** The message of the InputError that `action` ends in, without the temporary folder's path. */
export async function refusal(action: () => unknown) {
  const error = await Promise.resolve()
    .then(action)
    .then(
      () => null,
      (thrown) => thrown,
    );
  expect(error).toBeInstanceOf(InputError);
  return (error as Error).message.replace(/\S*switchwatch-\w{6}[\\/]/g, '');
}
