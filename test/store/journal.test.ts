import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseSize } from '../../src/config/size.js';
import { RecordList } from '../../src/sources/record-list.js';
import { pack, repack, unpack } from '../../src/store/journal/records.js';
import { analyzed, correct, experiment, periods, START, started } from '../monitor/harness.js';
import { onBothDatabases } from './databases.js';

const bytes = fc.option(
  fc.oneof(fc.uint8Array({ size: 'medium' }), fc.string()).map((part) => Buffer.from(part)),
);
const runs = fc.array(
  fc.record({
    source: fc.string({ unit: 'grapheme' }),
    partition: fc.option(fc.nat()),
    at: fc.double({ noNaN: true }),
    records: fc.array(
      fc.record({
        offset: fc.integer({ min: 0, max: 2 ** 50 }),
        timestamp: fc.integer({ min: -1, max: 2 ** 45 }),
        key: bytes,
        headers: bytes,
        value: bytes,
      }),
    ),
  }),
);

async function packed(given) {
  const lists = given.map((run) => ({ ...run, records: RecordList.of(run.records) }));
  return (await pack(lists, 0)).data;
}

async function unpacked(data: Buffer) {
  return (await unpack(data)).map((run) => ({ ...run, records: [...run.records] }));
}

it('gives back every part of every record, also from entries that were joined', async () => {
  const property = fc.asyncProperty(runs, runs, async (first, second) => {
    const entries = await Promise.all([first, second].map(packed));
    expect(await unpacked(entries[0])).toEqual(first);
    expect(await unpacked((await repack(entries)).data)).toEqual([...first, ...second]);
  });
  await fc.assert(property, { seed: 12, numRuns: 50 });
});

it('reads sizes as people write them', () => {
  const sizes = ['0', '1024', '10GB', '1.5 mb', '2GiB', '2Gi', '500k', '-1', '10 parsecs', 'GB'];
  expect(sizes.map(parseSize)).toEqual([
    0,
    1024,
    1e10,
    1.5e6,
    2 ** 31,
    2 ** 31,
    5e5,
    null,
    null,
    null,
  ]);
});

onBothDatabases((create) => {
  const swapped = { experiments: [experiment({ arms: { treated: ['0'], control: ['1'] } })] };

  it('joins the entries of a trickle, and rebuilds from them', async () => {
    const { store } = await create();
    const monitor = await started({ store });
    const events = periods(0, 129);
    for (const event of events) await monitor.ingest([event]);
    await monitor.refresh();
    const { journal } = monitor.health();
    expect(journal.events).toBe(events.length);
    expect(journal.bytes).toBeLessThan(0.35 * JSON.stringify(events).length);
    await correct(monitor, { store, ...swapped });
    expect(await monitor.report('e')).toEqual(analyzed(swapped, events));
    expect((await monitor.totals()).events.accepted).toBe(events.length);
  });

  it('drops the oldest events to stay within keepBytes, and all when it is set to 0', async () => {
    const { store } = await create();
    const monitor = await started(
      { store: { ...store, keepBytes: '2kB' } },
      { clock: () => START },
    );
    for (let period = 0; period < 300; period += 10)
      await monitor.ingest(periods(period, period + 9));
    await monitor.refresh();
    expect(monitor.health().journal.bytes).toBeLessThanOrEqual(2000);
    expect(monitor.health().journal.events).toBeGreaterThan(0);
    await expect(correct(monitor, { store, ...swapped })).rejects.toThrow(
      /periods 0 to 2\d9 have events/,
    );

    await correct(monitor, { store: { ...store, keepBytes: 0 } });
    expect(monitor.health().journal).toMatchObject({ events: 0, bytes: 0 });
    expect(await monitor.report('e')).toEqual(analyzed({}, periods(0, 299)));
  });
});
