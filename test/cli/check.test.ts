import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith, MINIMAL } from '../config/support.js';
import { runCommand } from '../support/command.js';

function check(experiments: object[], ...flags: string[]) {
  const folder = folderWith({ 'c.json': JSON.stringify({ experiments }) });
  return runCommand(['check', '--config', join(folder, 'c.json'), ...flags]);
}

// a - b - c, and d alone.
const path = {
  ...MINIMAL,
  interference: {
    type: 'network',
    edges: [
      ['a', 'b'],
      ['b', 'c'],
    ],
  },
  contrasts: [
    { id: 'total' },
    { id: 'spill', treated: { own: 0, count: { gte: 1 } }, control: { own: 0, count: { lte: 0 } } },
  ],
};

test('each contrast is described in words, and a hopeless one comes with what to change', async () => {
  const units = Array.from({ length: 1200 }, (_, id) => ({ id, group: 'one' }));
  const crowd = { ...MINIMAL, id: 'crowd', units, interference: { type: 'group' } };
  const { code, stdout } = await check([path, crowd]);
  expect(code).toBe(0);
  expect(stdout).toMatch(/Contrast total: estimable\n +Population +4 units\n.* 0\.125 /);
  expect(stdout).toContain('1.13 treated and 1.13 control');
  expect(stdout).toContain('3 units; 1 other can never have one of its exposures: "d"');
  // 2^-1200 is too small for a number.
  expect(stdout).toMatch(/hopeless[^]* 5\.8e-362 [^]*cluster design/);
});

test('--json gives the same figures to programs', async () => {
  const { stdout } = await check([path], '--json');
  expect(JSON.parse(stdout).experiments[0].contrasts).toMatchObject([
    { contrast: 'total', population: 4, smallestProbability: expect.closeTo(0.125) },
    { contrast: 'spill', population: 3, outside: ['d'] },
  ]);
});

test('overlapping exposures are refused', async () => {
  const contrasts = [{ id: 'c', treated: { own: 1 }, control: { count: { lte: 0 } } }];
  const { code, stdout, stderr } = await check([{ ...path, contrasts }]);
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
  expect(stderr).toMatch(/c\.json:1: experiments\[0\]\.contrasts\[0\]: .* overlap/);
});
