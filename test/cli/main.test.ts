import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { describeFailure } from '../../src/cli/failure.js';
import { startProgress } from '../../src/cli/progress.js';
import { folderWith, MINIMAL } from '../config/support.js';
import { runCommand, startCommand } from '../support/command.js';

test("--version gives the package's version", async () => {
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  expect(await runCommand(['--version'])).toEqual({ code: 0, stdout: `${version}\n`, stderr: '' });
});

test.each([
  [[], 'Usage: switchwatch'],
  [['analyse'], 'Did you mean analyze?'],
  [['check'], "required option '-c, --config <file>'"],
  [['check', '--config', 'missing.yaml'], 'Cannot read missing.yaml'],
  [['demo', '--port', 'eighty'], 'Expected a whole number'],
])('a bad call exits with 2 and no trace: %j', async (args, message) => {
  const { code, stdout, stderr } = await runCommand(args);
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
  expect(stderr).toContain(message);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test("a user's control characters do not reach the terminal", async () => {
  const config = JSON.stringify({ experiments: [MINIMAL], '\u001b[2J': 1 });
  const path = join(folderWith({ 'c.json': config }), 'c.json');
  const { stderr } = await runCommand(['check', '--config', path]);
  expect(stderr).toContain('unknown key');
  expect(stderr).not.toContain('\u001b');
});

test('a reader that closes the pipe ends the command quietly', async () => {
  const command = startCommand(['simulate']);
  command.process.stdout?.once('data', () => command.process.stdout?.destroy());
  const { code, stderr } = await command.exited;
  expect(code).toBe(0);
  expect(stderr).not.toMatch(/EPIPE|error/);
});

test("only the program's own faults show a trace", () => {
  const full = Object.assign(new Error('no space left'), { code: 'ENOSPC' });
  const absent = Object.assign(new Error('open'), { code: 'ENOENT', path: 'out/x.csv' });
  expect(describeFailure(full)).toEqual({ exitCode: 1, message: 'no space left' });
  expect(describeFailure(absent)).toEqual({
    exitCode: 2,
    message: 'out/x.csv: there is no such file or folder',
  });
  expect(describeFailure(new TypeError('bug')).message).toMatch(/^\s+at /m);
});

describe('progress', () => {
  function written(isTTY: boolean, milliseconds: number) {
    vi.useFakeTimers();
    const write = vi.fn();
    const progress = startProgress('Reading', { isTTY, write });
    vi.advanceTimersByTime(milliseconds);
    progress.update(1, 4);
    progress.stop();
    vi.useRealTimers();
    return write.mock.calls.join('');
  }

  test('shows on a terminal, and clears its line', () => {
    expect(written(true, 1000)).toBe('\r\x1b[KReading 25%\r\x1b[K');
  });

  test('stays out of logs, and out of quick work', () => {
    expect([written(false, 1000), written(true, 10)]).toEqual(['', '']);
  });
});
