import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runCommand, startCommand } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';

function folderWith(experiment: object, more: object = {}) {
  const cwd = scratchFolder('simulate');
  const base = {
    id: 'own',
    units: ['a', 'b'],
    design: { type: 'complete', treated: 1 },
    metrics: [{ id: 'sales' }],
  };
  writeFileSync(
    join(cwd, 'own.json'),
    JSON.stringify({ experiments: [{ ...base, ...experiment }], ...more }),
  );
  return cwd;
}

const words = (text: string) => text.split(' ');
const linesOf = (text: string) =>
  text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

describe.concurrent('simulate', () => {
  it('writes events, and a configuration with which analyze finds the reported truth', async () => {
    const cwd = scratchFolder('simulate');
    const size = '--zones 8 --periods 120 --orders 6 --direct 1';
    const files = '--output e.jsonl.gz --write-config c.yaml --truth t.json';
    const made = await runCommand(words(`simulate ${size} ${files}`), { cwd });
    expect(made).toMatchObject({ code: 0, stdout: '' });
    expect(made.stderr).toMatch(/marketplace revenue: [\d.]+ \(\+100\.0%\)/);

    const { stdout } = await runCommand(words('analyze --config c.yaml --json e.jsonl.gz'), {
      cwd,
    });
    const { experiments, events } = JSON.parse(stdout);
    const truth = JSON.parse(readFileSync(join(cwd, 't.json'), 'utf8')).experiments[0].results;
    expect(events).toMatchObject({ duplicate: 0, rejected: {} });
    expect(truth.map(({ periods }) => periods.length)).toEqual([120, 120, 120]);
    expect(experiments[0].results.map(({ verdict }) => verdict)).toEqual([
      'benefit',
      'benefit',
      'harm',
    ]);
    experiments[0].results.forEach(({ average }, at) => {
      expect(Math.abs(average.estimate - truth[at].effect)).toBeLessThan(
        3 * Math.sqrt(average.variance),
      );
    });
  });

  it('writes values that a scale reads back, and refuses settings that would falsify its truth', async () => {
    const run = (metric) =>
      runCommand(words('simulate --config own.json --periods 2'), {
        cwd: folderWith({ metrics: [{ id: 'sales', ...metric }] }),
      });
    const [plain, halves, capped] = await Promise.all([{}, { scale: 0.5 }, { cap: 5 }].map(run));
    expect(linesOf(halves.stdout)).toEqual(
      linesOf(plain.stdout).map((event) =>
        event.metric ? { ...event, value: 2 * event.value } : event,
      ),
    );
    expect(capped).toMatchObject({ code: 2, stderr: expect.stringContaining('a metric with cap') });
  });

  it("uses a configuration's field names, and gives the same events for the same seed", async () => {
    const cwd = folderWith({}, { fields: { unit: 'zone' } });
    const [first, again, other] = await Promise.all(
      [3, 3, 4].map((seed) =>
        runCommand(words(`simulate -c own.json --periods 2 --seed ${seed}`), { cwd }),
      ),
    );
    expect(linesOf(first.stdout)[0]).toEqual({
      experiment: 'own',
      zone: 'a',
      period: 0,
      treatment: expect.any(Number),
    });
    expect(again.stdout).toBe(first.stdout);
    expect(other.stdout).not.toBe(first.stdout);
  });

  it('sends live events only once their time has come, and exits 0 on SIGTERM', async () => {
    const cwd = folderWith({ periods: { start: '2020-01-01T00:00:00Z', length: '1s' } });
    const child = startCommand(words('simulate -c own.json --backfill 3'), { cwd });
    const began = Date.now();
    await child.until('five periods', () => child.stdout.split('treatment').length > 10);
    const { code, stdout } = await child.stop();
    const times = linesOf(stdout).map(({ timestamp }) => Date.parse(timestamp));
    expect(code).toBe(0);
    expect(times[0]).toBeGreaterThan(began - 5000);
    expect(times.at(-1)).toBeLessThanOrEqual(Date.now());
  });

  it.each([
    ['--kafka', /--kafka needs brokers/],
    ['-c own.json --live', /--live needs periods\.start/],
    ['-c own.json --experiment other', /no experiment "other".*"own"/],
    ['--direct -0.6 --spillover -0.6', /less than -1/],
  ])('refuses %s', async (options, message) => {
    const { code, stderr } = await runCommand(words(`simulate ${options}`), {
      cwd: folderWith({}),
    });
    expect(stderr).toMatch(message);
    expect(code).toBe(2);
  });
});
