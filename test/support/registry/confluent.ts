/** Confluent's own serializers and producer, in Python. pip fetches them the first time. */
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cachedFolder } from '../cache.js';
import { output } from '../child.js';
import type { Part } from '../parts.js';
import { scratchFolder } from '../scratch.js';

const HOME = fileURLToPath(new URL('confluent', import.meta.url));

export const PYTHON: Part = {
  name: 'Python 3 with venv',
  install: 'apt-get install python3-venv',
  present: () => spawnSync('python3', ['-c', 'import ensurepip, venv']).status === 0,
};

/** Gives the function that runs `confluent/produce.py`, which describes its input. */
export async function installProducer(): Promise<(input: object) => Promise<unknown>> {
  const requirements = join(HOME, 'requirements.txt');
  const recipe = readFileSync(requirements, 'utf8') + (await output('python3', ['--version']));
  const venv = await cachedFolder('confluent', recipe, async (folder) => {
    await output('python3', ['-m', 'venv', folder]);
    await output(join(folder, 'bin/python'), [
      '-m',
      'pip',
      'install',
      '-q',
      '--no-compile',
      '-r',
      requirements,
    ]);
  });
  const cwd = scratchFolder('producer');
  return (input) =>
    output(join(venv, 'bin/python'), [join(HOME, 'produce.py')], {
      cwd,
      input: JSON.stringify(input),
    });
}
