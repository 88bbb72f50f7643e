import { describe, expect, it, onTestFinished } from 'vitest';
import { parseConfig } from '../../src/config/parse.js';
import { writeOfEvents } from '../../src/monitor/intake.js';
import { resend } from '../../src/monitor/resend.js';
import type { PositionMove } from '../../src/store/positions.js';
import { FencedError, type Published } from '../../src/store/publications.js';
import { MAX_KEPT_BYTES } from '../../src/store/rejections.js';
import { Store } from '../../src/store/store.js';
import { Write, type WriteOptions } from '../../src/store/write.js';
import { onBothDatabases, type TestStore } from './databases.js';

const BASE = {
  id: 'e',
  units: ['a', 'b'],
  periods: { start: '2026-01-01T00:00:00Z', length: '30m' },
  design: { type: 'bernoulli', probability: 0.5 },
  metrics: [{ id: 'revenue' }],
};

/** One process's view of the store. Several may be open at once, as replicas are. */
async function open(
  { store: settings }: TestStore,
  overrides = {},
  keep = 100,
  keepEvents = '60d',
) {
  const config = parseConfig({
    store: { ...settings, keepEvents },
    rejected: { keep },
    experiments: [{ ...BASE, ...overrides }],
  });
  await (await Store.open(config.store, 'monitor')).close();
  const store = await Store.open(config.store, 'tool');
  onTestFinished(() => store.close());
  await store.register(config);
  const layout = store.layoutOf(config.experiments[0])!;
  const write = async (
    events: unknown[],
    moves: PositionMove[] = [],
    options: WriteOptions = {},
  ) => {
    const { entries } = await writeOfEvents(events, 'test', 0);
    return new Write(
      entries.flatMap(({ runs }) => runs),
      { moves, ...options },
    );
  };
  const commit = async (...writes: Promise<Write>[]) =>
    (await store.commit(await Promise.all(writes), keep)).receipts.map((receipt) =>
      receipt === 'fenced'
        ? receipt
        : { accepted: receipt.counts.get('accepted'), duplicate: receipt.counts.get('duplicate') },
    );
  return {
    store,
    config,
    layout,
    write,
    commit,
    send: async (events: unknown[], moves?: PositionMove[]) =>
      (await commit(write(events, moves)))[0],
    async sums(period = 0) {
      const layout = store.layoutOf(config.experiments[0])!;
      for await (const cells of store.periods.cells(layout, period, period)) return [...cells.sums];
      return null;
    },
    async kept() {
      const events = [];
      for await (const page of store.rejected()) events.push(...page);
      return events;
    },
  };
}

const order = (unit: string, value: number, id?: string, period = 0) => ({
  unit,
  period,
  metric: 'revenue',
  value,
  id,
});
const at = (offset: number, bookmark = '') => ({ offset, bookmark });
const move = (partition: number, from: number | null, to: number): PositionMove => ({
  topic: 't',
  partition,
  expected: from === null ? null : at(from),
  next: at(to),
});

onBothDatabases((create) => {
  describe('a commit', () => {
    it('stores cells, ids, counts, rejected events and positions for the next process', async () => {
      const database = await create();
      const first = await open(database);
      const events = [order('a', 1, 'x'), order('a', 1, 'x'), order('b', 2), order('z', 1)];
      expect(await first.send(events, [move(0, null, 2 ** 40)])).toEqual({
        accepted: 2,
        duplicate: 1,
      });

      const next = await open(database);
      expect(await next.send([order('a', 1, 'x')])).toEqual({ accepted: 0, duplicate: 1 });
      expect(await next.sums()).toEqual([1, 2]);
      expect(await next.store.positions()).toEqual([{ topic: 't', partition: 0, ...at(2 ** 40) }]);
      expect((await next.store.totals()).events).toEqual({
        accepted: 2,
        duplicate: 2,
        rejected: { 'unknown-unit': 1 },
      });
      expect(await next.kept()).toMatchObject([{ reason: 'unknown-unit', origin: 'test#4' }]);
    });

    it('leaves no trace when its last statement fails, so that the retry counts in full', async () => {
      const database = await create();
      const { store, send, sums } = await open(database);
      await send([order('a', 1, 'earlier')]);
      const mend = await database.breakTable('rejected_events');
      const events = [order('a', 5, 'x'), 'not json'];
      await expect(send(events, [move(0, null, 2)])).rejects.toThrow(/broken/);
      expect(await store.positions()).toEqual([]);
      expect(await sums()).toEqual([1, 0]);
      expect((await store.ledger.look()).state.head).toBe(2);

      await mend();
      expect(await send(events, [move(0, null, 2)])).toEqual({ accepted: 1, duplicate: 0 });
      expect(await sums()).toEqual([6, 0]);
    });

    it('fences a whole write if one of its positions has moved, and stores the others', async () => {
      const { store, send, commit, write, sums } = await open(await create());
      await send([], [move(0, null, 5)]);
      const stale = write([order('a', 100, 'x'), 'bad'], [move(1, null, 3), move(0, 4, 9)]);
      expect(await commit(stale, write([order('b', 1)], [move(2, null, 1)]))).toEqual([
        'fenced',
        { accepted: 1, duplicate: 0 },
      ]);
      expect(await send([], [move(0, null, 9)])).toBe('fenced');
      expect(await send([], [{ ...move(0, 5, 9), expected: at(5, 'another owner') }])).toBe(
        'fenced',
      );
      expect((await store.positions()).map(({ partition }) => partition).sort()).toEqual([0, 2]);
      expect((await store.totals()).events.rejected).toEqual({});
      expect(await send([order('a', 7, 'x')])).toEqual({ accepted: 1, duplicate: 0 });
      expect(await sums()).toEqual([7, 1]);
    });

    it('catches a duplicate that another process stored, and one in a period no longer cached', async () => {
      const database = await create();
      const [one, two] = [await open(database), await open(database)];
      await one.send([order('a', 1, 'x')]);
      await two.send([order('a', 1, 'x'), order('a', 2, 'y')]);
      expect(await one.send([order('a', 2, 'y')])).toEqual({ accepted: 0, duplicate: 1 });
      for (let period = 1; period < 25; period++) await one.send([order('a', 1, 'x', period)]);
      expect(await one.send([order('a', 1, 'x'), order('a', 2, 'y')])).toEqual({
        accepted: 0,
        duplicate: 2,
      });
      expect(await one.sums()).toEqual([3, 0]);
    });

    it('takes more periods at once than a statement has parameters for', async () => {
      const { send, sums } = await open(await create());
      const events = Array.from({ length: 5000 }, (_, period) => order('b', period, 'x', period));
      expect(await send(events)).toEqual({ accepted: 5000, duplicate: 0 });
      expect(await sums(4999)).toEqual([0, 4999]);
    });

    it('keeps sums exact across commits', async () => {
      const { send, sums } = await open(await create());
      for (const value of [1e16, 1, -1e16]) await send([order('a', value)]);
      expect(await sums()).toEqual([1, 0]);
    });
  });

  it('takes space by the events, not by the units times the periods', async () => {
    const database = await create();
    const units = Array.from({ length: 2000 }, (_, index) => `zone-${index}`);
    const { store, send } = await open(database, { units, periods: {} });
    await send(
      Array.from({ length: 10_000 }, (_, period) =>
        order(units[period % 2000], 1, undefined, period),
      ),
    );
    const { db } = await store.ledger.look();
    const blobs = await db.selectFrom('periods').select('cells').execute();
    expect(blobs).toHaveLength(10_000);
    expect(Math.max(...blobs.map(({ cells }) => cells.length))).toBeLessThan(24);
  });

  it('reads a write by the rules in force, whatever its process has loaded', async () => {
    const database = await create();
    const old = await open(database);
    const early = await old.write([order('c', 4)]);
    await early.read(old.store.ledger.edition, 100);
    const mended = await open(database, { units: ['a', 'b', 'c'] });
    expect(await old.commit(Promise.resolve(early))).toEqual([{ accepted: 1, duplicate: 0 }]);
    expect(await mended.sums()).toEqual([0, 0, 4]);
  });

  describe('rejected events', () => {
    it('are kept byte for byte, whatever they hold', async () => {
      const { send, kept } = await open(await create());
      const records = [
        Buffer.from([0, 0xff, 0xfe]),
        Buffer.from('{"unit":"\\u0000\\ud800\'); --","period":0,"revenue":1}'),
      ];
      await send(records);
      expect((await kept()).map(({ record }) => record)).toEqual(records.toReversed());
    });

    it('are bounded in number and size, and the overflow is counted', async () => {
      const { store, send, kept } = await open(await create(), {}, 3);
      await send(['1', '2']);
      await send(['3', '4', '5', '6']);
      await send(['x'.repeat(MAX_KEPT_BYTES + 1)]);
      expect(
        (await kept()).map(({ text, truncated }) => [text.slice(0, 1), text.length, truncated]),
      ).toEqual([
        ['x', MAX_KEPT_BYTES, true],
        ['6', 1, false],
        ['5', 1, false],
      ]);
      expect(await store.totals()).toMatchObject({
        events: { rejected: { 'bad-json': 7 } },
        rejectedOverflow: 4,
      });
    });

    it.each(['60d', '0'])(
      'count once when sent in again twice, even without ids or when partly used, with keepEvents %s',
      async (keepEvents) => {
        const database = await create();
        const partlyUsed = { ...order('a', 10), treatment: 'surge' };
        await (
          await open(database, {}, 100, keepEvents)
        ).send([order('c', 4), partlyUsed, order('z', 1)]);

        const mended = await open(
          database,
          {
            units: ['a', 'b', 'c'],
            arms: { treated: ['surge'], control: ['flat'] },
          },
          100,
          keepEvents,
        );
        const again = () => resend(mended.store, mended.config, () => true);
        expect(await again()).toEqual({ accepted: 2, duplicate: 0, rejected: 1, skipped: 0 });
        expect(await again()).toEqual({ accepted: 0, duplicate: 0, rejected: 1, skipped: 0 });
        expect(await mended.sums()).toEqual([10, 0, 4]);
        expect((await mended.store.totals()).events).toEqual({
          accepted: 2,
          duplicate: 0,
          rejected: { 'unknown-unit': 1 },
        });
        expect(await mended.kept()).toMatchObject([{ origin: 'test#3' }]);
      },
    );

    it('cannot be sent in by two processes at once', async () => {
      const { commit, send, kept, write, sums } = await open(await create());
      await send([order('c', 4)]);
      const resent = await kept();
      const again = () => commit(write([order('a', 4)], [], { resent }));
      await again();
      await expect(again()).rejects.toThrow(/Try again/);
      expect(await sums()).toEqual([4, 0]);
    });
  });

  describe('publications', () => {
    const state = {
      publication: { summary: { decision: 'continue', results: [{ latest: { period: 9 } }] } },
    } as unknown as Published;
    const rows = (estimate: number, ...periods: number[]) =>
      periods.map((period) => ({ period, results: [{ period, estimate }] as never }));
    const publishing = async () => {
      const database = await create();
      const { store, layout } = await open(database);
      const ticket = (holder: string, serial: number) => ({
        experiment: 'e',
        holder,
        serial,
        basis: layout.basis!,
      });
      return { database, publications: store.publications, ticket };
    };

    it('show a recomputation all at once, and nothing of an abandoned one', async () => {
      const { publications, ticket } = await publishing();
      const shown = async () =>
        (await publications.report('e'))?.report.results[0].periods.map(({ estimate }) => estimate);
      await publications.lease(['e'], 'one', 0, 10);
      await publications.publish(ticket('one', 0), 0, rows(1, 0, 1, 2), state);
      await publications.stage(ticket('one', 1), rows(2, 1, 2, 3));
      expect(await shown()).toEqual([1, 1, 1]);

      await publications.discardStaged(ticket('one', 1));
      await publications.stage(ticket('one', 1), rows(3, 1));
      await publications.publish(ticket('one', 1), 1, rows(3, 2), state);
      expect(await shown()).toEqual([1, 3, 3]);
    });

    it('pass to another owner only once the lease ends, and then fence the first', async () => {
      const { publications, ticket } = await publishing();
      expect(await publications.lease(['e'], 'one', 0, 10)).toEqual(['e']);
      expect(await publications.lease(['e'], 'two', 9, 19)).toEqual([]);
      expect(await publications.lease(['e'], 'two', 10, 20)).toEqual(['e']);
      await expect(publications.publish(ticket('one', 0), 0, [], state)).rejects.toThrow(
        FencedError,
      );

      await publications.publish(ticket('two', 0), 0, [], state);
      await publications.release(['e'], 'two');
      expect(await publications.lease(['e'], 'one', 11, 21)).toEqual(['e']);
      await expect(publications.stage(ticket('one', 0), rows(1, 0))).rejects.toThrow(FencedError);
    });

    it('cannot be made from settings that have been replaced', async () => {
      const { database, publications, ticket } = await publishing();
      await publications.lease(['e'], 'one', 0, 10);
      await open(database, { analysis: { confidence: 0.9 } });
      await expect(publications.publish(ticket('one', 0), 0, [], state)).rejects.toThrow(
        FencedError,
      );
    });
  });

  it('refuses a store of a newer format, also one that was migrated while it was open', async () => {
    const database = await create();
    const { send } = await open(database);
    await database.execute('update switchwatch_format set version = version + 1');
    await expect(open(database)).rejects.toThrow(/Upgrade switchwatch/);
    await expect(send([order('a', 1)])).rejects.toThrow(/Upgrade switchwatch/);
  });
});
