import Sqlite from 'libsql';
import { expect, it, onTestFinished } from 'vitest';
import { experiment, outcome } from '../monitor/harness.js';
import { onPostgres, sqliteStore } from '../store/databases.js';
import { answersOk } from '../support/child.js';
import { MonitorSetup, startMonitor, type RunningMonitor } from '../support/command.js';

const answer = async (response: Response) => [response.status, await response.json()];
const post = ({ url }: RunningMonitor) =>
  fetch(`${url}/v1/events`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(outcome(0)),
  });

async function expectAliveButNotReady(monitor: RunningMonitor): Promise<void> {
  await monitor.until('a retry', () => monitor.stderr.includes('Trying again'));
  expect(await answer(await fetch(`${monitor.url}/healthz`))).toEqual([200, { status: 'ok' }]);
  expect(await answer(await fetch(`${monitor.url}/readyz`))).toEqual([503, { status: 'starting' }]);
  expect(await answer(await post(monitor))).toMatchObject([503, { error: 'starting' }]);
}

it('answers /healthz while SQLite is locked, when running and at the start', async () => {
  const { store } = sqliteStore();
  const monitor = await startMonitor({ store, experiments: [experiment()] });
  const other = new Sqlite(store.path, { timeout: 30_000 });
  onTestFinished(() => void other.close());

  // The write succeeds only if these are answered while it waits, since they come before the unlock.
  other.exec('begin immediate');
  const waiting = post(monitor);
  for (let probe = 0; probe < 10; probe++)
    expect(await answersOk(`${monitor.url}/healthz`)).toBe(true);
  other.exec('commit');
  expect((await waiting).status).toBe(200);
  await monitor.stop();

  other.exec('begin immediate');
  const again = monitor.setup.launch();
  await expectAliveButNotReady(again);
  other.exec('commit');
  expect((await post(await again.ready())).status).toBe(200);
});

onPostgres('while PostgreSQL is down at the start', (postgres) => {
  it('answers /healthz, stops when told to, and serves once the database is up', async () => {
    const url = await postgres().createDatabase();
    await postgres().kill();
    const setup = await MonitorSetup.create({ store: { url }, experiments: [experiment()] });
    const stopped = setup.launch();
    await expectAliveButNotReady(stopped);
    expect((await stopped.stop()).code).toBe(0);

    const monitor = setup.launch();
    await expectAliveButNotReady(monitor);
    await postgres().start();
    expect((await post(await monitor.ready())).status).toBe(200);
  });
});
