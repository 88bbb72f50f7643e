import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { experiment } from '../monitor/harness.js';
import { output } from '../support/child.js';
import { MAIN, startMonitor } from '../support/command.js';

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
