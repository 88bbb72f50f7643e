import { pino } from 'pino';
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import type { KafkaSettings } from '../../../src/config/kafka.js';
import type { Monitor } from '../../../src/monitor/monitor.js';
import { RecordList } from '../../../src/sources/record-list.js';
import { SchemaGate } from '../../../src/sources/registry/gate.js';
import { analyzed, assignments, correct, experiment, started } from '../../monitor/harness.js';
import { onBothDatabases } from '../../store/databases.js';
import { until } from '../../support/poll.js';
import { startStandIn, type StandIn } from '../../support/registry/stand-in.js';
import { avroFormat, framed } from '../../support/registry/wire.js';

const record = (fields: Record<string, string>) =>
  avroFormat({
    type: 'record',
    name: 'R',
    fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
  });
// Small numbers make records that are all ASCII, which the journal gives back as strings.
const SALE = record({ unit: 'string', period: 'int', revenue: 'int' });
const KEY = record({ id: 'long' });
const sales = Array.from({ length: 12 }, (_, index) => ({
  unit: 'ab'[index % 2],
  period: index >> 1,
  revenue: 1 + index,
}));
const arms = [0, 1, 2, 3, 4, 5].flatMap(assignments);
const encoded = (id: number, count = sales.length) =>
  sales.slice(0, count).map((sale) => ({ value: SALE.write(id, sale) }));

let registry: StandIn;
beforeEach(async () => {
  registry = await startStandIn();
  return () => registry.close();
});

/** Takes records to a monitor as its Kafka source does. */
function reader(
  monitor: Monitor,
  settings: Pick<KafkaSettings, 'schemaRegistry'> = { schemaRegistry: { url: registry.url } },
) {
  const stopping = new AbortController();
  const gate = new SchemaGate(
    { ...settings, connectionTimeout: 60_000 },
    monitor.sink.schemas!,
    pino({ enabled: false }),
    stopping.signal,
  );
  onTestFinished(() => (stopping.abort(), gate.stopped()));
  async function attempt(parts: { key?: Buffer; value: Buffer }[], topic = 't') {
    const expected = (await monitor.sink.positions()).find((each) => each.topic === topic) ?? null;
    const from = expected?.offset ?? 0;
    const records = RecordList.of(parts.map((part, index) => ({ ...part, offset: from + index })));
    await gate.admit(topic, records);
    const next = { offset: from + records.length, bookmark: '' };
    return monitor.sink.commit([{ topic, partition: 0, records, expected, next }]);
  }
  return {
    gate,
    attempt,
    read: (...args: Parameters<typeof attempt>) => until('the records', () => attempt(...args)),
    waits: (words: string, ...args: Parameters<typeof attempt>) =>
      until(words, async () => String(await attempt(...args).catch(String)).includes(words)),
  };
}

const counted = async (monitor: Monitor) => (await monitor.totals()).events;

async function expectAllSales(monitor: Monitor, settings = {}) {
  await monitor.ingest(arms);
  await monitor.refresh();
  const { results } = analyzed(settings, [...arms, ...sales]);
  expect(results[0].periods).toHaveLength(6);
  expect(await monitor.report('e')).toMatchObject({ results });
  expect((await counted(monitor)).rejected).toEqual({});
}

describe('records of a schema that is not stored', () => {
  it('wait while the registry fails, even one alone, and then all count', async () => {
    const monitor = await started({});
    const { read, waits } = reader(monitor);
    registry.add(1, SALE.definition);
    registry.fault = (response) => response.writeHead(503).end();
    await waits('answers 503', encoded(1, 1));
    registry.fault = null;
    await read(encoded(1));
    await expectAllSales(monitor);
  });

  it('wait at a wrong path, and at a registry that has none of their schemas', async () => {
    const monitor = await started({});
    await reader(monitor, { schemaRegistry: { url: `${registry.url}/v1` } }).waits(
      'answers 404',
      encoded(1, 1),
    );
    await reader(monitor).waits('has no schema 1, and has given no other', encoded(1));
    await reader(monitor, {}).waits('set kafka.schemaRegistry.url', encoded(1));
    expect(await counted(monitor)).toMatchObject({ accepted: 0, rejected: {} });
  });

  it('are rejected if they are strays, or the registry has proved to be the right one', async () => {
    const monitor = await started({});
    registry.add(1, SALE.definition);
    await reader(monitor, {}).read(encoded(2, 2));
    await reader(monitor).read(encoded(2, 3));
    await reader(monitor).read([...encoded(2), ...encoded(1, 1), { value: framed(1, 'junk') }]);
    await reader(monitor, { schemaRegistry: false }).read(encoded(2));
    expect(await counted(monitor)).toMatchObject({
      accepted: 1,
      rejected: { 'unknown-schema': 29, 'bad-encoding': 1 },
    });
  });

  it('hold nothing up where no source reads them, and are ready for one that does', async () => {
    const monitor = await started({ sources: [{ topics: ['other'] }] });
    const { attempt } = reader(monitor);
    registry.add(1, SALE.definition);
    registry.fault = (response) => response.writeHead(503).end();
    await attempt(encoded(1));
    await attempt(
      [{ key: KEY.write(2, { id: 1 }), value: Buffer.from(JSON.stringify(arms[0])) }],
      'other',
    );
    expect(await counted(monitor)).toMatchObject({ ignored: 12, accepted: 1 });

    registry.fault = null;
    await reader(monitor).gate.review();
    await until('the schema', () => monitor.sink.schemas!.has(1));
    await correct(monitor, {});
    await expectAllSales(monitor);
  });
});

describe('keys', () => {
  const settings = { sources: [{ fields: { id: '$key' } }] };
  const value = Buffer.from(JSON.stringify(sales[0]));
  const long = (id: bigint) => Buffer.from(id.toString(16).padStart(16, '0'), 'hex');

  it('are one id whatever their format, and a long is not taken for a prefix', async () => {
    const monitor = await started(settings);
    registry.add(1, KEY.definition);
    const keys = [10_000, 5e9].flatMap((id) => [
      KEY.write(1, { id }),
      long(BigInt(id)),
      Buffer.from(`{"id":${id}}`),
    ]);
    await reader(monitor).read(keys.map((key) => ({ key, value })));
    await reader(monitor, {}).read(Array(20).fill({ key: long(5_000_000_000n), value }));
    expect(await counted(monitor)).toMatchObject({ accepted: 2, duplicate: 24, rejected: {} });
  });

  it('get their record rejected if they cannot be read', async () => {
    const monitor = await started(settings);
    await reader(monitor).read([{ key: KEY.write(9, { id: 1 }), value }]);
    expect(await monitor.rejected(9)).toMatchObject([
      { reason: 'unknown-schema', message: expect.stringMatching(/^the key: .*schema 9/) },
    ]);
  });
});

onBothDatabases((create) => {
  it('rebuilds from stored schemas, in a process that never saw the registry', async () => {
    const { store } = await create();
    const first = await started({ store, experiments: [experiment({ units: ['a', 'c'] })] });
    registry.add(1, SALE.definition);
    await reader(first).read(encoded(1));
    expect((await first.rejected(1))[0].text).toBe(JSON.stringify(sales.at(-1)));
    await first.stop();
    await expectAllSales(await started({ store }));
  });

  it('counts rejected records once the registry gives their schema', async () => {
    const monitor = await started({ store: (await create()).store });
    await reader(monitor, { schemaRegistry: false }).read(encoded(1));
    expect((await monitor.rejected(1))[0].text).toBe('base64:AAAAAAECYgoY');
    registry.add(1, SALE.definition);
    await reader(monitor).gate.review();
    await until('the schema', () => monitor.sink.schemas!.has(1));
    await expectAllSales(monitor);
  });

  it("reads anew what was read by a wrong registry's schema", async () => {
    const monitor = await started({ store: (await create()).store });
    registry.add(1, record({ unit: 'string', revenue: 'int', period: 'int' }).definition);
    await reader(monitor).read(encoded(1));
    expect((await counted(monitor)).accepted).toBe(12);
    registry.add(1, SALE.definition);
    const { gate } = reader(monitor);
    await gate.review();
    await gate.stopped();
    await expectAllSales(monitor);
  });

  it('stores no record while its schema cannot be stored', async () => {
    const { store, breakTable } = await create();
    const monitor = await started({ store });
    const { read, waits } = reader(monitor);
    registry.add(1, SALE.definition);
    const mend = await breakTable('schemas');
    await waits('broken', encoded(1));
    await mend();
    await read(encoded(1));
    await expectAllSales(monitor);
  });
});
