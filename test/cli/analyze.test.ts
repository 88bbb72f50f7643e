import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { createRandom } from '../../src/simulation/random.js';
import { experiment } from '../events/setup.js';
import { runCommand } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';

const cwd = scratchFolder('analyze');
const write = (name, content) => writeFileSync(join(cwd, name), content);
const analyze = (args, input = '') =>
  runCommand(['analyze', '--config', 'c.json', ...args], { cwd, input });

write(
  'c.json',
  JSON.stringify({
    experiments: [experiment({ units: ['a', 'b'], analysis: { adjustment: 'none' } })],
  }),
);
write('arms.csv.gz', gzipSync('unit,period,treatment\na,0,1\nb,0,0\n'));
write('sales.2026', 'unit,period,revenue\na,0,10\n');
write('sales.csv', 'unit,period,revenue\na,0,10\nb,0,4\n\x1b[2J,0,1\n');

describe.concurrent('analyze', () => {
  it("warns when only their topics tell a file's sources apart", async () => {
    const sources = ['a', 'b'].map((unit) => ({ topics: [unit], set: { unit } }));
    const experiments = [experiment({ units: ['a', 'b'] })];
    write('topics.json', JSON.stringify({ sources, experiments }));
    const args = ['analyze', '--config', 'topics.json', 'sales.csv'];
    expect((await runCommand(args, { cwd })).stderr).toContain('source 1 has no where');
  });

  it('prints a table, with the lines at fault on standard error, and writes the page', async () => {
    const { code, stdout, stderr } = await analyze([
      'arms.csv.gz',
      'sales.csv',
      '--html',
      'r.html',
    ]);
    expect(code).toBe(0);
    expect(stdout).toMatch(
      /^Experiment surge: Continue\n[^]*^revenue +Collecting +\+150% +\+6 +4 +10 /m,
    );
    expect(stdout).toMatch(/^Check spillover: Not tested: .*interference\.edges/m);
    expect(stdout).toMatch(/^\d+ checks passed\.$/m);
    expect(stdout).toContain('4 accepted, 0 duplicate, 1 rejected');
    expect(stderr).toContain('sales.csv:4: there is no unit "\\u001b[2J"');
    expect(stderr).not.toContain('\x1b');
    expect(readFileSync(join(cwd, 'r.html'), 'utf8')).toContain('sales.csv:4');
  });

  it('prints only the report with --json, reads standard input, and warns of an empty sum', async () => {
    const { stdout, stderr } = await analyze(
      ['--json', '-'],
      'unit,period,treatment,revenue\na,0,1,3\nb,0,0,\n',
    );
    expect(JSON.parse(stdout).events).toEqual({ accepted: 2, duplicate: 0, rejected: {} });
    expect(stderr).toMatch(/"revenue" is empty in 1 cell\..*kind: reading/);
  });

  it.each([
    [
      ['-'],
      '{"unit":"z","period":0,"revenue":1}',
      /unknown-unit: 1.*no usable event in standard input/s,
    ],
    [['--html', 'sales.csv', 'arms.csv.gz'], '', /--html takes the page to write/],
    [['--html', 'sales.2026', 'arms.csv.gz'], '', /--html takes the page to write/],
    [['absent.csv'], '', /Cannot read absent\.csv: no such file/],
  ])(
    'exits 2 without a stack trace for a bad call or unusable input (%j)',
    async (args, input, message) => {
      const { code, stdout, stderr } = await analyze(args, input);
      expect([code, stdout]).toEqual([2, '']);
      expect(stderr).toMatch(message);
      expect(stderr).not.toMatch(/^\s+at /m);
    },
  );
});

it('says why an interval is withheld, and names the unit, even before the check warns', async () => {
  const units = Array.from({ length: 20 }, (_, at) => `z${at}`);
  const edges = units.slice(1, 13).map((leaf) => ['z0', leaf]);
  const interference = { type: 'network', edges };
  write('hub.json', JSON.stringify({ experiments: [experiment({ units, interference })] }));
  const random = createRandom(1, 'arms');
  const rows = Array.from({ length: 15 }).flatMap((_, period) =>
    units.map((unit) => [
      unit,
      period,
      random.integer(2),
      random.poisson(unit === 'z0' ? 1000 : 100),
    ]),
  );
  write('hub.csv', ['unit,period,treatment,revenue', ...rows].join('\n'));
  const { stdout } = await runCommand(['analyze', '--config', 'hub.json', 'hub.csv'], { cwd });
  expect(stdout).toMatch(/Check overlap: OK\. It is early.*It lies in "z0"/);
  expect(stdout).toMatch(/Note: revenue: .* may have the wrong sign, and is not shown/);
});
