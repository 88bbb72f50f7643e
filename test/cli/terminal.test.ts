import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { experiment } from '../monitor/harness.js';
import { Child, output } from '../support/child.js';
import { MAIN, startMonitor } from '../support/command.js';
import { lacks, program } from '../support/parts.js';
import { scratchFolder } from '../support/scratch.js';

const NAME = 'a\x1b]0;title\x07\u009b31m\u202ez';
const ESCAPED = String.raw`a\u001b]0;title\u0007\u009b31m\u202ez`;
const COMMAND = `"${process.execPath}" "${MAIN}"`;

it('export escapes control characters, unless it writes to a file', async () => {
  const monitor = await startMonitor({ experiments: [experiment({ units: [NAME, 'b'] })] });
  await fetch(`${monitor.url}/v1/events`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ unit: 'b', period: 0, treatment: 1, revenue: 2 }),
  });
  const cwd = dirname(monitor.setup.configPath);
  const exported = (rest: string) =>
    output('sh', ['-c', `${COMMAND} export -c switchwatch.json ${rest}`], { cwd });
  expect(await exported('| cat')).toContain(`"${ESCAPED}"`);
  await Promise.all([exported('> one.csv'), exported('--output other.csv')]);
  for (const file of ['one.csv', 'other.csv']) {
    expect(readFileSync(join(cwd, file), 'utf8')).toContain(`"${NAME}"`);
  }
});

// util-linux's `script` gives the command a real terminal.
it.skipIf(lacks(program('bsdutils', 'script')) || process.platform !== 'linux').each([
  ['init', 'init events.jsonl'],
  ['simulate', 'simulate -c switchwatch.json --periods 2'],
  ['an unknown flag', `'--${NAME}'`],
])('%s sends a terminal no control character of the user', async (_, args) => {
  const cwd = scratchFolder('terminal');
  const events = [0, 1, 2, 3].flatMap((period) =>
    [NAME, 'b'].map((unit, arm) => ({
      unit,
      period,
      treatment: (period + arm) % 2,
      revenue: period + 0.5,
    })),
  );
  writeFileSync(join(cwd, 'events.jsonl'), events.map((event) => JSON.stringify(event)).join('\n'));
  const experiments = [experiment({ units: [NAME, 'b'] })];
  writeFileSync(join(cwd, 'switchwatch.json'), JSON.stringify({ experiments }));
  const { stdout } = await new Child('script', ['-qc', `${COMMAND} ${args}`, '/dev/null'], {
    cwd,
  }).exited;
  expect(stdout).toContain('title');
  expect(stdout.replaceAll('\r\x1b[K', '')).not.toMatch(/[^\P{Cc}\r\n]|\u202e/u);
});
