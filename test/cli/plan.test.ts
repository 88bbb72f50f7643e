import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { loadConfig } from '../../src/config/load.js';
import { createRandom } from '../../src/simulation/random.js';
import { runCommand } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';

/** Plans an experiment that begins a year after its history, which has no assignments. */
function plan(...options: string[]) {
  const cwd = scratchFolder('plan');
  const experiment = {
    id: 'launch',
    units: ['a', 'b', 'c', 'd'],
    periods: { start: '2021-01-01T00:00:00Z', length: '1h', count: 48 },
    design: { type: 'bernoulli', probability: 0.5 },
    metrics: [{ id: 'trips' }],
  };
  writeFileSync(join(cwd, 'c.json'), JSON.stringify({ experiments: [experiment] }));
  const { poisson } = createRandom(1);
  const rows = Array.from(
    { length: 60 },
    (_, hour) => new Date(Date.UTC(2020, 0, 1, hour)),
  ).flatMap((time) =>
    experiment.units.map((unit) => `${time.toISOString()},${unit},${poisson(100)}`),
  );
  const input = ['timestamp,unit,trips', ...rows].join('\n');
  return runCommand(['plan', '-c', 'c.json', '--runs', '10', ...options, '-'], { cwd, input });
}

describe.concurrent('plan', () => {
  it('compares holds in a table', async () => {
    const { code, stdout } = await plan('--hold', '1,48', '--effect', '0.5');
    expect(stdout).toContain('launch: what 48 periods (2 days) can detect in 80% of runs');
    expect(stdout).toContain('60 periods of history, 2020-01-01T00:00:00Z to 2020-01-03T11:00:00Z');
    expect(stdout).toMatch(/^ +1 +[\d.]+ \([\d.]+%\) +\d+ periods \(\d+ hours\)/m);
    expect(stdout).toMatch(/^ +48 +- +- +-$/m);
    expect(stdout).toContain('Most sensitive: hold 1.');
    expect(stdout).toMatch(/^ +1 +[\d.]+ \(50%\) +100%/m);
    expect(code).toBe(0);
  });

  it('prints JSON on request', async () => {
    const [{ results }] = JSON.parse((await plan('--hold', '1', '--json')).stdout).experiments;
    const [{ baseline, candidates }] = results;
    expect(Math.abs(baseline - 100)).toBeLessThan(3);
    expect(candidates[0].detectable.relative).toBeCloseTo(
      candidates[0].detectable.effect / baseline,
    );
  });
});

/** Two teams of four that spill over within, so that coins for single units do badly. */
const NAMES = ['007', '=1+1', 'a,"b"', 'no', 'Zürich', 'x;y', '#7', 'last'];
const teamOf = (unit: number) => (unit < 4 ? 'NA' : 'EU');
const quoted = (cells: unknown[]) => cells.map((cell) => `"${String(cell).replaceAll('"', '""')}"`);

async function search(settings: object, files: Record<string, string>, ...options: string[]) {
  const cwd = scratchFolder('search');
  const directory = join(cwd, 'conf');
  mkdirSync(directory);
  const experiment = {
    id: 'launch',
    design: { type: 'bernoulli', probability: 0.5 },
    interference: { type: 'group' },
    metrics: [{ id: 'trips' }],
    ...settings,
  };
  const all = { ...files, 'c.json': JSON.stringify({ experiments: [experiment] }) };
  for (const [name, text] of Object.entries(all)) writeFileSync(join(directory, name), text);
  const { poisson } = createRandom(1);
  const rows = Array.from({ length: 60 }, (_, period) =>
    NAMES.map((unit) => quoted([period, unit, poisson(100)]).join()),
  );
  const input = ['period,unit,trips', ...rows.flat()].join('\n');
  const args = ['plan', '--search', '-c', 'conf/c.json', '--runs', '10', ...options, '-'];
  return {
    ...(await runCommand(args, { cwd, input })),
    read: (name: string) => readFileSync(join(directory, name), 'utf8'),
    load: async (config) => (await loadConfig(config, { directory, env: {} })).experiments[0],
  };
}

describe.concurrent('plan --search', () => {
  const listed = NAMES.map((id, unit) => ({ id, group: teamOf(unit) }));

  it('prints a configuration that loads with the same units, and overwrites nothing', async () => {
    const rows = NAMES.map((id, unit) =>
      quoted([id, unit >> 2, `old-${unit % 2}`, unit === 7 ? 25 : '', `note ${unit}`]).join(),
    );
    const segment = { column: 'cluster', values: ['old-1'] };
    const { code, stdout, read, load } = await search(
      {
        units: { file: 'launch-clusters.csv', column: '${COLUMN:-zone}', group: 'team' },
        contrasts: [{ id: 'total' }, { id: 'odd', segment }],
      },
      { 'launch-clusters.csv': ['zone,team,cluster,until,remark', ...rows].join('\n') },
    );
    expect(code).toBe(0);
    expect(stdout).toContain('The choice is by the first metric, trips, and its total effect.');
    expect(stdout).toMatch(/^best .* 1 +exact +[\d.]+ \([\d.]+%\) +\d+ periods/m);
    expect(stdout).toContain('coins for your 2 clusters');
    expect(read('launch-clusters.csv')).toContain(rows.join('\n'));
    expect(read('launch-clusters-2.csv')).toContain('"\t=1+1",0,old-1,,note 1,c1');

    const { units, contrasts } = await load(parse(stdout.slice(stdout.indexOf('\n# '))));
    expect(units.map(({ id }) => id)).toEqual(NAMES);
    expect(units[7]).toMatchObject({ group: '1', cluster: units[4].cluster, until: 25 });
    expect([...contrasts[1].segment]).toEqual([0, 1, 0, 1, 0, 1, 0, 1]);
  });

  it('prints JSON, and keeps units in a list if a table would change them', async () => {
    const { stdout, load } = await search({ units: listed }, {}, '--json');
    const [{ best, candidates, chosenOn, scoredOn }] = JSON.parse(stdout).experiments;
    expect([chosenOn.last, scoredOn.first]).toEqual([29, 30]);
    expect(candidates.filter(({ configured }) => configured)).toHaveLength(1);
    const { units, design, contrasts } = await load(best.configuration);
    expect(units).toMatchObject(listed);
    expect([design.type, contrasts[0].assume]).toEqual([best.design.type, undefined]);
    expect(units[0].cluster).toBe(units[3].cluster);
  });

  it('refuses a file for the clusters that exists', async () => {
    const { code, stderr } = await search({ units: listed }, {}, '--clusters', 'conf/c.json');
    expect([code, stderr]).toEqual([2, expect.stringContaining('conf/c.json exists')]);
  });
});
