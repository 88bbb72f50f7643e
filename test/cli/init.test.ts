import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { interview } from '../../src/cli/init/interview.js';
import { draftConfig } from '../../src/draft/draft.js';
import { readSample } from '../../src/draft/sample/sample.js';
import { DEFAULT_INPUT } from '../../src/events/settings.js';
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

test('the output - is standard output', async () => {
  const { stdout } = await runCommand(['init', '-', '--output', '-'], { input: EVENTS });
  expect(stdout).toContain('experiments:');
});

const OPEN = EVENTS.replaceAll(
  /,([01]),(\d)$/gm,
  (_, arm, sales) => `,${+arm ? 'x' : 'y'},${sales}`,
);

test('off a terminal, what is unsure stays open, and no command runs until it is filled in', async () => {
  const cwd = folderWith({ 'events.csv': OPEN });
  const drafted = await runCommand(['init', 'events.csv', '-o', 'c.yaml'], { cwd });
  expect(drafted.code).toBe(0);
  expect(drafted.stderr).toContain('--answer arms.control=...');
  const { code, stderr } = await runCommand(['analyze', '-c', 'c.yaml', 'events.csv'], { cwd });
  expect(code).toBe(2);
  expect(stderr).toMatch(/c\.yaml:\d+: experiments\[0\]\.arms\.control: fill this in/);

  const { stdout } = await runCommand(['init', 'events.csv', '-a', 'arms.control=y'], { cwd });
  expect((await load(stdout)).experiments[0].arms).toEqual({ control: ['y'], treated: ['x'] });
});

test('an interview asks again after a bad answer, and drops the questions that a good one settles', async () => {
  const sample = await readSample(join(folderWith({ e: OPEN }), 'e'), DEFAULT_INPUT);
  const output = new PassThrough();
  const { questions, config } = await interview(
    (answers) => draftConfig(sample, { name: 'e', file: null, answers }),
    Readable.from(['z\ny\n']),
    output,
  );
  expect(String(output.read())).toMatch(/arms\.control: .*does not serve[^]*arms\.control: $/);
  expect(questions).toEqual([]);
  expect(config.experiments).toMatchObject([{ arms: { treated: ['x'] } }]);
});
