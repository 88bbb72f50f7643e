import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { onPostgres } from '../store/databases.js';
import { until } from '../support/poll.js';
import { queryPostgres } from '../support/postgres.js';
import {
  analyzed,
  configOf,
  correct,
  experiment,
  lastShown,
  outcome,
  periods,
  START,
  started,
  TestLog,
} from './harness.js';

onPostgres('replicas', (postgres) => {
  const newStore = async () => ({ store: { url: await postgres().createDatabase() } });

  it('start together on an empty database, agree on one estimator, and all answer', async () => {
    const settings = await newStore();
    const replicas = await Promise.all([1, 2, 3].map(() => started(settings)));
    const follower = replicas.find((replica) => !replica.experiments()[0].estimating)!;
    await follower.ingest(periods(0, 5));
    await until('every replica', () => replicas.every((replica) => lastShown(replica) === 5));
    expect(replicas.filter((replica) => replica.experiments()[0].estimating)).toHaveLength(1);
    expect((await follower.report('e'))?.results[0].periods).toHaveLength(6);
  });

  it("refuse another program's tables, and work in a schema of their own", async () => {
    const { url } = (await newStore()).store;
    await queryPostgres(url, 'create table experiments (name text); create schema watch');
    await expect(started({ store: { url } })).rejects.toThrow(/SET search_path/);
    const store = { url: `${url}?options=-csearch_path=watch` };
    await (await started({ store })).ingest(periods(0));
    expect((await (await started({ store })).totals()).events.accepted).toBe(4);
  });

  it('count an id once when all of them get it at the same moment', async () => {
    const settings = await newStore();
    const replicas = await Promise.all([1, 2, 3].map(() => started(settings)));
    for (let round = 0; round < 20; round++) {
      const events = [0, 1, 2].map((period) => ({ ...outcome(period), id: round }));
      await Promise.all(
        replicas.map((replica, index) => replica.ingest(index % 2 ? events : events.toReversed())),
      );
    }
    expect((await replicas[0].totals()).events).toMatchObject({ accepted: 60, duplicate: 120 });
    expect((await replicas[1].cells('e', 0, 2)).map(({ sums }) => sums[0])).toEqual([20, 20, 20]);
  });

  it("hold a period until another replica's partition is read", async () => {
    const [settings, log] = [await newStore(), new TestLog()];
    const leader = await started(settings, { logEnds: log.logEnds });
    const other = await started(settings, { logEnds: log.logEnds });
    log.append(0, periods(0, 3));
    log.append(1, [outcome(3, 50)]);
    await log.read(leader, 0);
    await leader.refresh();
    await sleep(300);
    expect(lastShown(leader)).toBeNull();
    await log.read(other, 1);
    await until('period 3', () => lastShown(leader) === 3);
  });

  it('take over at once from one that stops', async () => {
    const settings = await newStore();
    const leader = await started(settings, { clock: () => START });
    const other = await started(settings, { clock: () => START });
    await leader.stop();
    await other.ingest(periods(0));
    await other.refresh();
    expect(lastShown(other)).toBe(0);
  });

  it('take over within 15 seconds from one that is frozen, which then follows', async () => {
    const settings = await newStore();
    let now = START;
    // A replica whose clock stands still never renews its lease.
    const frozen = await started(settings, { clock: () => START });
    const other = await started(settings, { clock: () => now });
    now += 14_999;
    await other.refresh();
    expect(other.experiments()[0].estimating).toBe(false);
    now += 1;
    await other.refresh();
    expect(other.experiments()[0].estimating).toBe(true);

    await frozen.ingest(periods(0, 2));
    await until('the publication', () => lastShown(frozen) === 2);
    expect(frozen.experiments()[0]).toMatchObject({ estimating: false, failure: null });
    expect(frozen.health().storeFailures).toBe(0);
  });

  it('share the estimating evenly, and take on the share of one that stops', async () => {
    const experiments = ['e', 'f', 'g', 'h', 'i', 'j', 'k'].map((id) => experiment({ id }));
    const settings = { ...(await newStore()), experiments };
    const replicas = [await started(settings), await started(settings), await started(settings)];
    const settle = async (shares: number[]) => {
      await until(`the shares ${shares}`, async () => {
        for (const replica of replicas) await replica.refresh();
        const held = replicas.map((each) =>
          each.experiments().filter(({ estimating }) => estimating),
        );
        return String(held.map(({ length }) => length)) === String(shares);
      });
    };
    await settle([3, 2, 2]);
    await replicas.shift()!.stop();
    await settle([4, 3]);
  });

  it('read by a configuration that only one has loaded, and leave the estimating to it', async () => {
    const store = await newStore();
    const [behind, ahead] = [await started(store), await started(store)];
    const mended = { ...store, experiments: [experiment({ units: ['a', 'b', 'c'] })] };
    const events = [...periods(0, 9), outcome(3, 40, 'c'), { unit: 'c', period: 3, treatment: 1 }];
    await behind.ingest(events.slice(0, -1));
    await correct(ahead, mended);
    expect(await behind.ingest(events.slice(-1))).toMatchObject({ accepted: 1 });
    await behind.refresh();
    await ahead.refresh();
    expect(behind.health().outdated).toBe(true);
    expect(behind.experiments()[0].estimating).toBe(false);
    expect(await behind.report('e')).toEqual(analyzed(mended, events));

    await behind.reload(() => configOf(mended));
    expect(behind.health().outdated).toBe(false);
  });

  it('go back to their own configuration when the replica that brought another is gone', async () => {
    const store = await newStore();
    let now = START;
    const old = await started(store, { clock: () => now });
    await old.ingest(periods(0, 9));
    const swapped = experiment({ arms: { treated: ['0'], control: ['1'] } });
    const rolledOut = await started({ ...store, experiments: [swapped] }, { clock: () => now });
    await rolledOut.refresh();
    await rolledOut.stop();
    await until('the old configuration', async () => {
      now += 8000;
      await old.refresh();
      return now > START + 8000 && !old.health().outdated;
    });
    await old.refresh();
    expect(await old.report('e')).toEqual(analyzed({}, periods(0, 9)));
  });

  it('pause through a crash of the database, and lose nothing', async () => {
    const monitor = await started(await newStore());
    await monitor.ingest(periods(0));
    await postgres().kill();
    await until('readiness to go off', () => monitor.health().unready === 'store-failing');
    await expect(monitor.ingest(periods(1))).rejects.toThrow();

    await postgres().start();
    await until('readiness', () => monitor.health().unready === null);
    await monitor.ingest(periods(1));
    await until('period 1', () => lastShown(monitor) === 1);
    expect((await monitor.totals()).events.accepted).toBe(8);
  });
});
