import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { explainEmpty, rangeOf } from '../../src/cli/schedule/range.js';
import { loadConfig } from '../../src/config/load.js';
import { CellAccumulator } from '../../src/events/folding/cell-accumulator.js';
import { createSchedule } from '../../src/schedule/schedule.js';
import { readEventFiles } from '../../src/sources/file-source.js';
import { CLOCK, configure, describeCells, experiment } from '../events/setup.js';
import { runCommand } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';

const SEED = 'a-secret-of-some-length';
const PLANNED = { ...CLOCK, count: 4 };

function project(overrides = {}, top = {}) {
  const experiments = [experiment({ periods: PLANNED, ...overrides })];
  const cwd = scratchFolder('schedule');
  writeFileSync(join(cwd, 'c.json'), JSON.stringify({ experiments, ...top }));
  const run = (line, { seed = SEED, input = undefined } = {}) =>
    runCommand([...line.split(' '), '-c', 'c.json'], {
      cwd,
      input,
      env: { SWITCHWATCH_SEED: seed },
    });
  return { cwd, run };
}

describe.concurrent('schedule', () => {
  it('writes events that analyze reads, the same for any range, and never shows the seed', async () => {
    const { run } = project();
    const [all, part] = await Promise.all([
      run('schedule'),
      run(`schedule --from 2 --periods 2 --seed ${SEED}`, { seed: 'overridden' }),
    ]);
    expect(all.stderr).toBe(
      'Wrote 12 assignments:\n  surge: periods 0 to 3, from 2026-03-02T00:00:00Z until 2026-03-02T02:00:00Z\n',
    );
    expect(part.stdout.split('\n')).toEqual(all.stdout.split('\n').slice(6));

    const outcome = JSON.stringify({ unit: 'north', period: 3, revenue: 1 });
    const { stdout } = await run('analyze --json -', { input: all.stdout + outcome });
    expect(JSON.parse(stdout).events.accepted).toBe(13);
  });

  it.each(['a.csv.gz', 'a.jsonl'])(
    "writes the library's arms to %s, under any input",
    async (name) => {
      const units = ['Köln', '-1', 'a;b', 'say "x", then', 'NA'];
      const { cwd, run } = project(
        {},
        {
          experiments: ['one', 'two'].map((id) => experiment({ id, units, periods: PLANNED })),
          input: { delimiter: ';', encoding: 'windows-1252', decimal: ',' },
          sources: ['one', 'two'].map((id) => ({
            where: { flag: id },
            fields: { treatment: `flags.${id}` },
            set: { experiment: id },
          })),
        },
      );
      expect(await run(`schedule -o ${name}`)).toMatchObject({ code: 0, stdout: '' });

      const config = await loadConfig(join(cwd, 'c.json'));
      const tally = new CellAccumulator(config.experiments);
      for await (const batch of readEventFiles(config, [join(cwd, name)], {})) tally.fold(batch);
      const drawn = ['one', 'two'].flatMap((id) =>
        [0, 1, 2, 3]
          .flatMap(createSchedule(config, { seed: SEED, experiment: id }).assignments)
          .map(({ unit, period, arm }) => [`${id} ${period} ${unit}`, arm.replace('ment', 'ed')]),
      );
      expect(describeCells(tally.result())).toEqual(Object.fromEntries(drawn));
    },
  );

  it('writes no formula to CSV, nor the part of a schedule before it', async () => {
    const { cwd, run } = project({ units: ['a', 'b', { id: '=1+1', from: 3 }] });
    const { code, stderr } = await run('schedule -o a.csv');
    expect([code, existsSync(join(cwd, 'a.csv'))]).toEqual([2, false]);
    expect(stderr).toMatch(/"=1\+1" in period 3.*use --format jsonl/);
  });

  it.each([
    ['schedule', '', 'the seed is empty'],
    ['schedule --kafka', SEED, 'could go to "a", "b". Choose with --topic'],
  ])('refuses %s with the seed %j', async (line, seed, message) => {
    const { run } = project({}, { kafka: { brokers: ['localhost:1'], topics: ['a', 'b'] } });
    expect(await run(line, { seed })).toEqual({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
  });
});

describe('the periods to draw', () => {
  function periodsOf(flags, periods = {}) {
    const { experiments, input } = configure({ periods: { ...CLOCK, ...periods } });
    const range = rangeOf(experiments[0], input, flags, Date.parse('2026-03-02T01:10:00Z'));
    return range.from < range.until
      ? [range.from, range.until]
      : explainEmpty(experiments[0], range);
  }

  it.each([
    [{}, { first: 1, count: 5 }, [1, 6]],
    [{ from: 'now', periods: 2 }, {}, [2, 4]],
    [{ from: '2026-03-01', until: '2026-03-02T00:31' }, {}, [0, 2]],
    [{ until: '9' }, { count: 5 }, [0, 9]],
    [{ until: '9' }, { end: 5 }, [0, 5]],
    [{ from: '5', periods: 1 }, { end: 5 }, 'surge has ended: its last period is 4'],
    [{ until: '2026-01-01' }, {}, 'surge has not begun by --until'],
    [{ from: '5', until: '3' }, {}, 'period 5 of surge, at --from, is not before --until'],
  ])('follow from %j and %j', (flags, periods, expected) => {
    expect(periodsOf(flags, periods)).toEqual(expected);
  });

  it('need an end, and places that can be read', () => {
    expect(() => periodsOf({})).toThrow('surge has no planned end: give --periods or --until');
    expect(() => periodsOf({ until: 'soon' })).toThrow("--until, for surge: expected a period's");
  });
});
