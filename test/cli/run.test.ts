import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { describe, expect, it } from 'vitest';
import { CLOCKED, experiment, outcome, periods } from '../monitor/harness.js';
import { onPostgres } from '../store/databases.js';
import { output } from '../support/child.js';
import { MonitorSetup, runCommand, startMonitor, type RunningMonitor } from '../support/command.js';
import { lacks, program } from '../support/parts.js';
import { until } from '../support/poll.js';
import { POSTGRES_PASSWORD, queryPostgres } from '../support/postgres.js';

function post(monitor: RunningMonitor, events: unknown[]): Promise<Response> {
  const headers = { 'content-type': 'application/json' };
  return fetch(`${monitor.url}/v1/events`, {
    method: 'POST',
    headers,
    body: JSON.stringify(events),
  });
}

const json = async (monitor: RunningMonitor, path: string) => JSON.parse(await monitor.get(path));
const readiness = async (monitor: RunningMonitor) => (await fetch(`${monitor.url}/readyz`)).status;
const beside = (monitor: RunningMonitor, ...args: string[]) =>
  runCommand([...args, '--config', monitor.setup.configPath]);

describe('run', () => {
  it('keeps all that it acknowledged through SIGKILL, and exits 0 on SIGTERM under load', async () => {
    const killed = await startMonitor({ experiments: [experiment()] });
    expect(await beside(killed, 'run')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('in use by another'),
    });
    await post(killed, periods(0, 4));
    await killed.stop('SIGKILL');

    const monitor = await killed.setup.launch().ready();
    let acknowledged = 20;
    const send = async () => {
      while (
        await post(monitor, [outcome(5)]).then(
          ({ ok }) => ok,
          () => false,
        )
      )
        acknowledged++;
    };
    const senders = [send(), send(), send()];
    await until('some load', () => acknowledged > 50);
    expect(await monitor.stop()).toMatchObject({ code: 0, stdout: '' });
    await Promise.all(senders);

    const last = await monitor.setup.launch().ready();
    expect((await json(last, '/v1/experiments')).events.accepted).toBe(acknowledged);
  });

  it('reloads on SIGHUP, and keeps the old configuration when the new one is bad', async () => {
    const clocked = (change: object) => ({
      experiments: [experiment({ periods: CLOCKED, ...change })],
    });
    const monitor = await startMonitor(clocked({}));
    await post(monitor, periods(0, 4));

    await monitor.reload(clocked({ carryovr: 1 }), 'carryovr');
    await monitor.reload(
      clocked({ periods: { ...CLOCKED, washout: '5m' } }),
      'The rebuild has finished',
    );
    await monitor.reload(
      { ...clocked({ carryover: 2 }), server: { port: 1 } },
      'Changes under server take effect only after a restart',
    );
    await until(
      'the new carryover',
      async () => (await json(monitor, '/v1/experiments/e')).results[0].periods[0].period === 2,
    );

    await monitor.reload({ store: { path: 'switchwatch.db', keepEvents: 0 } });
    await until('an empty journal', async () =>
      (await monitor.get('/metrics')).includes('switchwatch_journal_bytes 0'),
    );
    await monitor.stop();
    monitor.setup.rewrite(clocked({ periods: { ...CLOCKED, length: '1h' } }));
    expect(await beside(monitor, 'run')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('periods.length was 30m'),
    });
  });

  // A limit on the size of the process's files stands in for the end of the disk.
  it.skipIf(lacks(program('util-linux', 'prlimit')))(
    'acknowledges nothing on a full disk, and recovers when there is room',
    async () => {
      const monitor = await startMonitor({ experiments: [experiment()] });
      const limitFiles = (size: string) =>
        output('prlimit', [`--pid=${monitor.process.pid}`, `--fsize=${size}:`]);
      const events = periods(0, 2000).map((event, id) => ({ ...event, id }));
      await limitFiles('200000');
      expect((await post(monitor, events)).status).toBe(503);
      expect(await readiness(monitor)).toBe(503);

      await limitFiles('unlimited');
      await monitor.ready();
      expect(await (await post(monitor, events)).json()).toMatchObject({
        accepted: events.length,
        duplicate: 0,
      });
    },
  );
});

describe('beside a running monitor', () => {
  it('rejected lists events safely, and sends them in again once', async () => {
    const monitor = await startMonitor({ experiments: [experiment()] });
    await post(monitor, [...periods(0), outcome(0, 40, 'c'), outcome(0, 1, '\u009b31m\u202e')]);
    const listed = await beside(monitor, 'rejected');
    expect(listed.stdout).toMatch(/unknown-unit {2}http.*#5\n {2}there is no unit "c"/);
    expect(listed.stdout).not.toMatch(/[\u009b\u202e]/);
    expect(listed.stderr).toContain('2 unknown-unit');
    const newest = await beside(monitor, 'rejected', '--json', '--limit', '1');
    expect(JSON.parse(JSON.parse(newest.stdout).text).unit).toBe('\u009b31m\u202e');

    await monitor.reload({ experiments: [experiment({ units: ['a', 'b', 'c'] })] });
    await post(monitor, [{ unit: 'c', period: 0, treatment: 1 }]);
    expect((await beside(monitor, 'rejected', '--resend')).stdout).toBe(
      '1 accepted, 0 duplicate, 1 still rejected, 0 skipped\n',
    );
    // Treated: b with 2 and c with 40. Control: a with 3. Each has probability 1/2.
    await until('the revision', async () => {
      expect((await json(monitor, '/v1/experiments/e')).results[0].average.estimate).toBeCloseTo(
        (2 * (2 + 40 - 3)) / 3,
      );
      return true;
    });
  });

  it('report shows running, ended and removed experiments, and purge deletes only the last two', async () => {
    const [running, ended] = [
      experiment(),
      experiment({ id: 'ended', periods: { grace: 0, end: 3 } }),
    ];
    const monitor = await startMonitor({
      experiments: [running, ended, experiment({ id: 'gone' })],
    });
    const ids = ['e', 'ended', 'gone'];
    await post(
      monitor,
      ids.flatMap((id) => periods(0, 5).map((event) => ({ ...event, experiment: id }))),
    );
    const lastPeriods = async () =>
      (await json(monitor, '/v1/experiments')).experiments.map(
        ({ lastPeriod }: never) => lastPeriod,
      );
    await until('the estimates', async () => String(await lastPeriods()) === '5,2,5');
    const live = await Promise.all(ids.map((id) => json(monitor, `/v1/experiments/${id}`)));
    const purge = (id: string) => beside(monitor, 'purge', '--experiment', id);
    const stored = async () =>
      JSON.parse((await beside(monitor, 'report', '--json')).stdout).experiments;

    monitor.setup.rewrite({ experiments: [running, ended] });
    expect(await purge('gone')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('reload it first'),
    });
    await monitor.reload({});
    const withoutRejections = (report) => ({
      ...report,
      checks: report.checks.filter(({ id }) => id !== 'rejected-events'),
    });
    expect((await stored()).map(withoutRejections)).toEqual(live.map(withoutRejections));
    const page = join(dirname(monitor.setup.configPath), 'report.html');
    const text = await beside(monitor, 'report', '--experiment', 'gone', '--html', page);
    expect(text.stdout).toMatch(/^Experiment gone: [^]*2 units.*\n[^]*Data up to +period 5$/m);
    expect(text.stderr).toContain('it has been removed');
    expect(readFileSync(page, 'utf8')).toContain('"id":"gone"');

    expect(await purge('e')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('still running'),
    });
    for (const id of ['gone', 'ended']) expect(await purge(id)).toMatchObject({ code: 0 });
    expect(await purge('gone')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('no experiment "gone"'),
    });
    // Neither a late event nor a rebuild brings back a part of it.
    await post(
      monitor,
      periods(1).map((event) => ({ ...event, experiment: 'ended' })),
    );
    await beside(monitor, 'rejected', '--resend');
    await until('the purge to show', async () =>
      (await monitor.get('/v1/experiments/ended')).includes('were purged'),
    );
    expect(await monitor.get('/metrics')).toContain(
      'switchwatch_experiment_ended{experiment="ended"} 1',
    );
    const [kept, purged] = await stored();
    expect(withoutRejections(kept)).toEqual(withoutRejections(live[0]));
    expect(kept.checks.at(-1)).toMatchObject({ id: 'rejected-events', status: 'ok' });
    expect(purged).toMatchObject({ id: 'ended', lastPeriod: null });
    expect(
      (await beside(monitor, 'export', '--experiment', 'ended')).stdout.trim().split('\n'),
    ).toHaveLength(1);
  });

  it('export warns of cells from another configuration, and purge needs no reload once the monitor is dead', async () => {
    const monitor = await startMonitor({ experiments: [experiment()] });
    await post(monitor, periods(0, 2));
    await monitor.stop('SIGKILL');
    monitor.setup.rewrite({ fields: { value: 'cents' } });
    expect((await beside(monitor, 'export')).stderr).toContain('an earlier configuration');
    monitor.setup.rewrite({ experiments: [] });
    expect((await beside(monitor, 'export', '--experiment', 'e')).stdout).toContain(
      'e,2,,b,treatment,2,1',
    );
    expect(await beside(monitor, 'purge', '--experiment', 'e')).toMatchObject({ code: 0 });
  });

  it('export writes cells that a spreadsheet cannot take for formulas', async () => {
    const units = ['=1+1', '-a', 'x;@SUM(A1)', 'süd, "old"'];
    const metrics = [{ id: 'revenue' }, { id: 'clicks', kind: 'count', from: '+clicks' }];
    const monitor = await startMonitor({
      experiments: [experiment({ units, metrics, periods: CLOCKED })],
    });
    await post(monitor, [
      { unit: '=1+1', period: 1, treatment: 1, revenue: -2.5 },
      { unit: '-a', period: 1, treatment: 0, metric: '+clicks' },
      { unit: '-a', period: 1, treatment: 1 },
    ]);
    const { stdout } = await beside(monitor, 'export');
    const row = ['e', '1', '2026-03-02T00:30:00.000Z'];
    expect(parse(stdout)).toEqual([
      [
        'experiment',
        'period',
        'start',
        'unit',
        'arm',
        'revenue_sum',
        'revenue_count',
        "'+clicks_sum",
        "'+clicks_count",
      ],
      [...row, "'=1+1", 'treatment', '-2.5', '1', '', '0'],
      [...row, "'-a", 'conflict', '0', '0', '', '1'],
      [...row, 'x;@SUM(A1)', '', '0', '0', '', '0'],
      [...row, 'süd, "old"', '', '0', '0', '', '0'],
    ]);
    expect(stdout).toContain('"x;@SUM(A1)"');

    const file = join(dirname(monitor.setup.configPath), 'cells.csv');
    await beside(monitor, 'export', '--output', file);
    expect(readFileSync(file, 'utf8')).toBe(`\ufeff${stdout}`);
    expect((await beside(monitor, 'export', '--experiment', 'absent')).code).toBe(2);
  });
});

onPostgres('run on PostgreSQL', (postgres) => {
  it('waits for a database that is down, and never shows its password', async () => {
    const url = await postgres().createDatabase();
    const setupWith = (url: string) =>
      MonitorSetup.create({ store: { url }, experiments: [experiment()] });
    const refused = await (
      await setupWith(url.replace(POSTGRES_PASSWORD, `not-${POSTGRES_PASSWORD}`))
    ).launch().exited;
    expect(refused).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('authentication failed'),
    });

    await postgres().kill();
    const monitor = (await setupWith(url)).launch();
    await monitor.until('a retry', () => monitor.stderr.includes('Trying again'));
    await postgres().start();
    await monitor.ready();
    await postgres().kill();
    const answer = await post(monitor, periods(0));
    expect(answer.status).toBe(503);
    const shown = [await answer.text(), await monitor.get('/metrics')];
    const { code, stderr } = await monitor.stop();
    await postgres().start();
    expect(code).toBe(0);
    expect([refused.stderr, stderr, ...shown].join()).not.toContain(POSTGRES_PASSWORD);
  });

  it('is not blocked for good by a replica that froze inside a transaction', async () => {
    const url = await postgres().createDatabase();
    const settings = { store: { url }, experiments: [experiment()] };
    const [frozen, other] = await Promise.all([startMonitor(settings), startMonitor(settings)]);
    // A slow trigger keeps the first commit open, with its locks, until its replica has been frozen.
    await queryPostgres(
      url,
      `create function slow() returns trigger language plpgsql as 'begin perform pg_sleep(2); return new; end';
       create trigger slow before insert on rejected_events for each row execute function slow()`,
    );
    const interrupted = post(frozen, [outcome(0), 'bad']);
    const sleeping = "select 1 from pg_stat_activity where wait_event = 'PgSleep'";
    await until(
      'the commit to be under way',
      async () => (await queryPostgres(url, sleeping)).length > 0,
      { intervalMs: 10 },
    );
    frozen.process.kill('SIGSTOP');

    expect((await post(other, [outcome(0)])).status).toBe(200);
    frozen.process.kill('SIGCONT');
    expect((await interrupted).status).toBe(503);
    await frozen.ready();
    expect((await json(frozen, '/v1/experiments')).events.accepted).toBe(1);
  });
});
