import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith, load } from '../config/support.js';
import { runCommand } from '../support/command.js';

const EVENTS = 'zone,day,arm,sales\na,1,1,5\nb,1,0,4\na,2,0,3\nb,2,1,6\n';

test('the draft goes to standard output, and the guesses to standard error', async () => {
  const { code, stdout, stderr } = await runCommand(['init', '-'], { input: EVENTS });
  expect(code).toBe(0);
  expect((await load(stdout)).fields).toEqual({ unit: 'zone', period: 'day', treatment: 'arm' });
  expect(stderr).toContain('"zone" names the unit');
});

test('an existing file is overwritten only with --force', async () => {
  const cwd = folderWith({ 'events.csv': EVENTS, 'c.yaml': 'mine' });
  const args = ['init', 'events.csv', '--output', 'c.yaml'];
  expect((await runCommand(args, { cwd })).code).toBe(2);
  expect(readFileSync(join(cwd, 'c.yaml'), 'utf8')).toBe('mine');

  const { stderr } = await runCommand([...args, '--force'], { cwd });
  expect(stderr).toContain('4 events of the file can be used');
  expect(readFileSync(join(cwd, 'c.yaml'), 'utf8')).toContain('id: events');
});
