import { expect, it, onTestFinished } from 'vitest';
import { EventDecoder } from '../../src/events/decoder.js';
import { EventBatch } from '../../src/events/folding/batch.js';
import { CellAccumulator } from '../../src/events/folding/cell-accumulator.js';
import { VersionList } from '../../src/events/versions/version-list.js';
import { createRandom } from '../../src/simulation/random.js';
import { Store } from '../../src/store/store.js';
import { LatestVersions } from '../../src/store/versions/latest.js';
import { mayHold, seal } from '../../src/store/versions/run.js';
import { describeCells } from '../events/setup.js';
import { configOf } from '../monitor/harness.js';
import { onBothDatabases } from './databases.js';

onBothDatabases((create) => {
  it('finds every earlier version when memory holds few of them, and replicas take turns', async () => {
    const config = configOf({
      store: (await create()).store,
      fields: { version: 'rev', deleted: 'gone' },
    });
    const store = await Store.open(config.store, 'monitor', { config });
    onTestFinished(() => store.close());
    await store.register(config);
    const decoder = new EventDecoder(config);
    const random = createRandom(5);
    const upTo = (count: number) => Math.floor(random.uniform() * count);
    const limits = { inAll: 300, filterBytes: 2000 };
    const replicas = [new LatestVersions(limits), new LatestVersions(limits)];
    const [stored, whole] = [
      new CellAccumulator(config.experiments),
      new CellAccumulator(config.experiments),
    ];

    for (let commit = 0; commit < 60; commit++) {
      const batch = new EventBatch();
      for (let left = 1 + upTo(200); left > 0; left--) {
        const order = {
          id: upTo(2000),
          rev: upTo(20),
          unit: 'ab'[upTo(2)],
          period: upTo(4),
          revenue: upTo(99),
        };
        decoder.decodeValue({ ...order, gone: upTo(9) === 0 }, batch);
      }
      if (upTo(10) === 0) replicas[0] = new LatestVersions(limits);
      const [periods] = await store.ledger.change(({ db, edition }) =>
        replicas[upTo(2)].supersede(db, edition.listing('e').current.id, batch.versions),
      );
      stored.fold({ ...batch, periods, versions: [] });
      whole.fold(batch);
    }
    expect(describeCells(stored.result())).toEqual(describeCells(whole.result()));
    const { db } = await store.ledger.look();
    const [{ sealed_runs: runs }] = await db
      .selectFrom('generations')
      .select('sealed_runs')
      .execute();
    expect(runs).toBeGreaterThan(10);
  });
});

it('has a filter that knows all of a run, and turns away nearly every other id', () => {
  const random = createRandom(1);
  const half = () => (random.uniform() * 2 ** 32) | 0;
  const list = new VersionList();
  const hashes = Array.from({ length: 20_000 }, () => [half(), half()]);
  for (const hash of hashes) {
    const at = list.add();
    list.integers.set(hash, 12 * at);
  }
  const { filter } = seal(list);
  expect(mayHold(filter, Int32Array.from(hashes.flat()))).toHaveLength(hashes.length);
  expect(mayHold(filter, Int32Array.from(hashes.flat(), half)).length).toBeLessThan(100);
});
