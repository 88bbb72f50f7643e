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

const STREAM = {
  fields: { unit: 'zone' },
  sources: [
    { where: { type: 'flag' }, fields: { treatment: 'variant' } },
    { where: { type: 'order' }, fields: { id: 'order', version: 'rev' } },
  ],
  experiments: [
    {
      ...MINIMAL,
      metrics: [{ id: 'y', from: 'cents', scale: 0.01, where: { status: { not: 'void' } } }],
    },
  ],
};
const EVENTS = [
  { type: 'flag', zone: 'a', period: 3, variant: 'on' },
  { type: 'flag', zone: 'b', period: 3, variant: 'off' },
  { type: 'order', zone: 'a', period: 3, order: 7, rev: 1, cents: 1840 },
  { type: 'order', zone: 'a', period: 3, order: 7, rev: 2, cents: 1840, status: 'void' },
  { type: 'view\u001b[2J', zone: 'a' },
  { type: 'order', zone: 'nowhere', period: 3, order: 8, cents: 1 },
];

function checkEvents(config: object, events: object[] | string, ...flags: string[]) {
  const text =
    typeof events === 'string' ? events : events.map((e) => JSON.stringify(e)).join('\n');
  const cwd = folderWith({ 'c.json': JSON.stringify(config), events: text });
  return runCommand(['check', '--config', 'c.json', 'events', ...flags], { cwd });
}

test('given events, it shows which source read each, what it found, and why not', async () => {
  const { code, stdout } = await checkEvents(STREAM, EVENTS);
  expect(code).toBe(0);
  expect(stdout).toMatch(/events:1: accepted by source 1\n.*\n.*treatment "on"\n.*: arm treated/);
  expect(stdout).toMatch(/events:3: accepted by source 2\n.*\n.*id 7, version 1\n.*: y = 18\.4/);
  expect(stdout).toMatch(/events:4: .*\n.*\n.*\n.*y: fails its where/);
  expect(stdout).toMatch(/events:5: ignored\n.*\n.*source 1 tests "type", which is "view/);
  expect(stdout).toMatch(/events:6: rejected by source 2\n.*\n.*\n.*unknown-unit/);
  expect(stdout).toMatch(/source 2 +3 +2 +0 +1\nno source +1 +0 +1 +0/);
  expect(stdout).not.toContain('\u001b');
});

test("a table's rows are traced too, and --json gives them to programs", async () => {
  const table = 'type,zone,period,variant,cents\nflag,a,0,on,\norder,a,0,,250\nview,a,0,,\n';
  const { events } = JSON.parse((await checkEvents(STREAM, table, '--json')).stdout);
  expect(events.examples).toMatchObject([
    { origin: 'events:2', source: 1, readings: [{ unit: 'a', period: 0, arm: 'treated' }] },
    { origin: 'events:3', source: 2, readings: [{ metrics: { y: 2.5 } }] },
    { origin: 'events:4', source: null, result: 'ignored' },
  ]);
  expect(events.warnings).toEqual(['test: every assignment is treated. Both arms must be sent.']);
});

test('a source that another hides, and a metric that nothing feeds, are named', async () => {
  const sources = [{ fields: { treatment: 'variant' } }, STREAM.sources[1]];
  const { stdout } = await checkEvents({ ...STREAM, sources }, EVENTS.slice(0, 2));
  expect(stdout).toContain('source 2 matched no event. Source 1 comes first and has no where.');
  expect(stdout).toContain('no event feeds the metric "y"');
});

test('it fails if the start rejects every assignment, though the outcomes pass for history', async () => {
  const experiment = {
    id: 'late',
    units: ['a'],
    periods: { first: 9 },
    design: { type: 'bernoulli', probability: 0.5 },
    metrics: [{ id: 'y' }],
  };
  const outcomes = [1, 2].map((y) => ({ unit: 'a', period: 0, y }));
  const settings = { experiments: [experiment] };
  expect((await checkEvents(settings, outcomes)).code).toBe(0);
  const { code, stderr } = await checkEvents(settings, [
    ...outcomes,
    { unit: 'a', period: 0, treatment: 1 },
  ]);
  expect(code).toBe(2);
  expect(stderr).toContain('Every assignment of late is rejected: check periods.start');
});

test('it fails if no event is usable, and still shows why', async () => {
  const { code, stdout, stderr } = await checkEvents(STREAM, [{ kind: 'flag' }]);
  expect({ code, stderr }).toEqual({ code: 2, stderr: 'error: No event is usable.\n' });
  expect(stdout).toContain('source 1 tests "type", which is absent');
});

test('past outcomes show a busy hub that coins will hardly expose, and a few events do not', async () => {
  const units = Array.from({ length: 20 }, (_, at) => `z${at}`);
  const edges = units.slice(1, 13).map((leaf) => ['z0', leaf]);
  const config = { experiments: [{ ...MINIMAL, units, interference: { type: 'network', edges } }] };
  const history = [-3, -2, -1].flatMap((period) =>
    units.map((unit) => ({ unit, period, y: unit === 'z0' ? 1000 : 100 })),
  );
  expect((await checkEvents(config, history)).stdout).toMatch(
    /total: hopeless[^]*Hardly exposed +34% of the volume[^]*no verdict\. It lies in "z0"/,
  );
  expect((await checkEvents(config, history.slice(0, 2))).stdout).toMatch(
    /total: estimable\n[^]*Hardly exposed +not judged/,
  );
});
