/**
 * The `sh` blocks of a page run in order, in one folder that has copies of config/ and
 * docs/examples/. A block marked `file=NAME` is written there. One marked `skip` needs a broker,
 * Docker or npm, or never ends: only its switchwatch commands and flags are checked.
 */
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { Child } from '../support/child.js';
import { MAIN, runCommand } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';
import { PAGES, type Block } from './markdown.js';

const isRun = ({ language, skip, file }: Block) => language === 'sh' && !skip && !file;
const bin = scratchFolder('bin');
const helps = new Map<string, string>();
const flagsIn = (text: string): string[] => text.match(/(?<=\s|`)--?[a-z][a-z-]*/g) ?? [];

beforeAll(async () => {
  const script = `#!/bin/sh\nexec "${process.execPath}" "${MAIN}" "$@"\n`;
  writeFileSync(join(bin, 'switchwatch'), script, { mode: 0o755 });
  const { stdout } = await runCommand(['--help']);
  for (const [name] of stdout.matchAll(/(?<=^ {2})\w+(?= \[options\])/gm)) {
    helps.set(name, (await runCommand([name, '--help'])).stdout);
  }
});

test.each(PAGES.filter(({ blocks }) => blocks.some(isRun)))(
  'the commands of $path run',
  async ({ path, blocks }) => {
    const cwd = scratchFolder('docs');
    for (const folder of ['config', 'docs/examples']) {
      cpSync(folder, join(cwd, folder), { recursive: true });
    }
    let printed: string[] = [];
    for (const block of blocks) {
      if (block.isOutput) {
        const shown = block.text.split('\n').filter(Boolean);
        expect(printed, `${path}:${block.line}`).toEqual(expect.arrayContaining(shown));
      }
      if (block.file) {
        mkdirSync(dirname(join(cwd, block.file)), { recursive: true });
        writeFileSync(join(cwd, block.file), block.text);
      }
      if (!isRun(block)) continue;
      const env = { PATH: bin + delimiter + process.env.PATH };
      const shell = new Child('bash', ['-e', '-o', 'pipefail', '-c', block.text], { cwd, env });
      const { code, stdout, stderr } = await shell.exited;
      printed = (stdout + stderr).split('\n').map((line) => line.trimEnd());
      expect(code, `${path}:${block.line}\n${stderr}`).toBe(0);
    }
  },
);

test('every command and flag that the docs or the help show exists', () => {
  const shown = PAGES.flatMap(({ path, blocks, prose }) => [
    ...blocks.filter(({ language }) => language === 'sh').map(({ text }) => [path, text]),
    ...(prose.match(/(?<=`)switchwatch [^`]+(?=`)/g) ?? []).map((text) => [path, text]),
  ]);
  const examples = [...helps].map(([name, help]) => [name, help.split('Examples:')[1]]);
  const unknown = [...shown, ...examples].flatMap(([where, text]) => {
    const calls = text
      .replaceAll('\\\n', ' ')
      .matchAll(/(?:^ *|[|&;] |npx )switchwatch ([a-z]+)([^|&;#\n]*)/gm);
    return [...calls].flatMap(([, name, rest]) => {
      const options = helps.get(name)?.split('Examples:')[0];
      if (options === undefined) return [`${where}: ${name}`];
      const wrong = flagsIn(rest).filter((flag) => !flagsIn(options).includes(flag));
      return wrong.map((flag) => `${where}: ${name} ${flag}`);
    });
  });
  expect(unknown).toEqual([]);
});

test('docs/commands.md has every command, with every flag', () => {
  const sections = readFileSync('docs/commands.md', 'utf8').split(/^## /m);
  const missing = [...helps].flatMap(([name, help]) => {
    const section = sections.find((text) => text.startsWith(`${name}\n`)) ?? '';
    const flags = help.match(/(?<=^ {2}(-\w, )?)--[a-z-]+/gm) ?? [];
    return flags
      .filter((flag) => flag !== '--help' && !flagsIn(section).includes(flag))
      .map((flag) => `${name} ${flag}`);
  });
  expect([...helps.keys()]).toContain('analyze');
  expect(missing).toEqual([]);
});
