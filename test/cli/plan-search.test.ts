import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { adviceOf } from '../../src/cli/plan/advice.js';
import { searchJson, searchText } from '../../src/cli/plan/search-output.js';
import { readSubject } from '../../src/cli/plan/subject.js';
import { loadConfig } from '../../src/config/load.js';
import { marketplace } from '../../src/simulation/marketplace.js';
import { searchDesigns } from '../../src/simulation/planning/search.js';
import { createRandom } from '../../src/simulation/random.js';
import { runCommand } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';

const NAMES = ['007', '=1+1', 'a,"b"', 'no', 'Zürich', 'x;y', '#7', 'last'];
const rowOf = (cells: unknown[]) =>
  cells.map((cell) => `"${String(cell).replaceAll('"', '""')}"`).join();

/** A configuration in a folder below the working one. Its units spill over within groups. */
function setUp(settings: object, files: Record<string, string> = {}, sections = {}) {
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
  const all = { ...files, 'c.json': JSON.stringify({ experiments: [experiment], ...sections }) };
  for (const [name, text] of Object.entries(all)) writeFileSync(join(directory, name), text);
  return {
    path: join(directory, 'c.json'),
    run: (input: string, ...options: string[]) =>
      runCommand(['plan', '--search', '-c', 'conf/c.json', ...options, '-'], { cwd, input }),
    read: (name: string) => readFileSync(join(directory, name), 'utf8'),
    load: async (config) => (await loadConfig(config, { directory })).experiments[0],
  };
}

/** The advice of a search without reruns, in which `needOf` scores each design's experiment. */
async function advise(path: string, needOf: (experiment) => number) {
  const config = await loadConfig(path);
  const [experiment] = config.experiments;
  const delegate = async (job) => {
    const effect = needOf(job.trial.experiment);
    const detectable = effect < Infinity ? { effect, relative: null, medianPeriods: 1 } : null;
    return 'effects' in job ? { detectable, extrapolated: null, effects: [] } : effect;
  };
  const history = [...marketplace(experiment, { seed: 1, periods: 20 })];
  const search = await searchDesigns(experiment, history, { power: 0.8, seed: 1, delegate });
  const subject = await readSubject(path, config, experiment);
  const advice = [await adviceOf(subject, search)];
  return {
    json: JSON.parse(searchJson(advice, subject.reading)).experiments[0],
    text: searchText(advice, subject.reading, path),
  };
}

const configurationIn = (text: string) => parse(text.slice(text.indexOf('\n# ')));
const coinsOf = ({ units }) => new Set(units.map(({ id, cluster }) => cluster ?? id)).size;

describe.concurrent('plan --search', () => {
  const listed = (groups: string[]) => NAMES.map((id, unit) => ({ id, group: groups[unit >> 2] }));

  it('prints a configuration that loads with the same units, and overwrites nothing', async () => {
    const rows = NAMES.map((id, unit) =>
      rowOf([id, unit >> 2, `old-${unit % 2}`, unit === 7 ? 25 : '', `note ${unit}`]),
    );
    const table = ['zone,team,cluster,until,remark', ...rows].join('\n');
    const { run, read, load } = setUp(
      {
        units: { file: 'launch-clusters.csv', column: 'zone', group: 'team' },
        contrasts: [
          { id: 'total' },
          { id: 'odd', segment: { column: 'cluster', values: ['old-1'] } },
        ],
      },
      { 'launch-clusters.csv': table },
    );
    const { poisson } = createRandom(1);
    const history = Array.from({ length: 60 }, (_, period) =>
      NAMES.map((unit) => rowOf([period, unit, poisson(100)])),
    );
    const { code, stdout } = await run(
      ['period,unit,trips', ...history.flat()].join('\n'),
      '--runs',
      '10',
    );
    expect(code).toBe(0);
    expect(stdout).toContain('The choice is by the first metric, trips, and its total effect.');
    expect(stdout).toMatch(/^best .* 1 +exact +[\d.]+ \([\d.]+%\) +\d+ periods/m);
    expect(stdout).toContain('coins for your 2 clusters');
    expect(read('launch-clusters.csv')).toBe(table);
    expect(read('launch-clusters-2.csv')).toContain('"\t=1+1",0,old-1,,note 1,c1');

    const { units, contrasts } = await load(configurationIn(stdout));
    expect(units.map(({ id }) => id)).toEqual(NAMES);
    expect(units[7]).toMatchObject({ group: '1', cluster: units[4].cluster, until: 25 });
    expect([...contrasts[1].segment]).toEqual([0, 1, 0, 1, 0, 1, 0, 1]);
  });

  it('refuses a file for the clusters that exists', async () => {
    const { run } = setUp({ units: listed(['a', 'b']) });
    const { code, stderr } = await run('', '--clusters', 'conf/c.json');
    expect([code, stderr]).toEqual([2, expect.stringContaining('conf/c.json exists')]);
  });

  it('offers a better additive design beside the best, each with its own clusters', async () => {
    const input = { delimiter: ';', encoding: 'latin1' };
    const { path, load } = setUp({ units: listed(['a', 'b']), carryover: 1 }, {}, { input });
    const { json, text } = await advise(path, (experiment) =>
      experiment.contrasts[0].assume
        ? Math.abs(coinsOf(experiment) - 2) + 1
        : 5 + coinsOf(experiment),
    );
    const [best, additive] = [
      await load(configurationIn(text)),
      await load(json.additive.configuration),
    ];
    expect(json.best.configuration).toEqual(configurationIn(text));
    expect([coinsOf(best), best.contrasts[0].assume]).toEqual([1, undefined]);
    expect([coinsOf(additive), additive.contrasts[0].assume]).toEqual([2, 'additive']);
    expect(json.best.configuration.experiments[0].units.file).toBe('launch-clusters.csv');
    expect(text).toMatch(/It assumes that .* add up/);
  });

  it('prints blocks that load, without the additivity that they rule out', async () => {
    const contrasts = [{ id: 'total', assume: 'additive' }];
    const { path, load } = setUp({ units: listed(['a', 'b']), contrasts });
    const { text } = await advise(path, ({ design }) => (design.by === 'cluster' ? 1 : 2));
    expect((await load(configurationIn(text))).design).toMatchObject({
      type: 'blocks',
      by: 'cluster',
    });
  });

  it('keeps units in a list if a table would change them', async () => {
    const { path, load } = setUp({ units: listed(['NA', 'EU']) });
    const { units } = await load(configurationIn((await advise(path, coinsOf)).text));
    expect(units).toEqual(listed(['NA', 'EU']).map((unit) => ({ ...unit, cluster: 'c1' })));
  });

  it('takes from a file of events only what it says of the units', async () => {
    const events = 'unit,group,trips\na,x,1\nb,y,2\na,x,3\nb,,4\nc,y,5';
    const { path, read } = setUp(
      { units: { file: '${UNSET:-events.csv}' } },
      { 'events.csv': events },
    );
    await advise(path, coinsOf);
    expect(read('launch-clusters.csv')).toBe('unit,group,cluster\na,x,c1\nb,y,c1\nc,y,c1\n');
  });

  it('says so if no design reaches a verdict, and prints no configuration', async () => {
    const { json, text } = await advise(setUp({ units: listed(['a', 'b']) }).path, () => Infinity);
    expect(json).toMatchObject({ best: null, additive: null, clustersFile: null });
    expect(text).toMatch(/no design reaches a verdict in runs of 10 periods.*$/);
  });
});
