import { describe, expect, it } from 'vitest';
import { EventDecoder } from '../../src/events/decoder.js';
import { EventBatch } from '../../src/events/folding/batch.js';
import { analyzeEvents } from '../../src/monitor/analyze.js';
import { createRandom } from '../../src/simulation/random.js';
import { assertAgrees } from '../integration/agreement.js';
import {
  assignments,
  reportOnTable,
  streamSettings,
  withoutMoves,
} from '../integration/debezium/experiment.js';
import { readRecording } from '../integration/debezium/recording.js';
import { configOf, correct, started } from '../monitor/harness.js';
import { CLOCK, configure, fold } from './setup.js';

describe('what real connectors wrote', async () => {
  const { records, tableCsv } = readRecording();
  const expected = await reportOnTable(tableCsv);
  const valuesOf = (name) => records[name].map(({ value }) => value ?? 'null');
  const analyzed = (settings, values) =>
    JSON.parse(JSON.stringify(analyzeEvents(configOf(settings), [...assignments(), ...values])));
  function shuffled(values) {
    const { uniform } = createRandom(1, 'order');
    const placed = [...values, ...values].map((value) => ({ value, at: uniform() }));
    return placed.sort((a, b) => a.at - b.at).map(({ value }) => value);
  }

  describe.each(['defaults', 'strings'])('with the settings "%s"', (name) => {
    it.each([
      ['placed_at', {}],
      ['placed_local', {}],
      ['placed_at', { version: '$envelope.ts_ms' }],
    ] as const)('gives the final table by %s and %j, in any order', (column, fields) => {
      for (const values of [valuesOf(name), shuffled(valuesOf(name))]) {
        const { experiments, events } = analyzed(streamSettings(column, fields), values);
        expect(events.rejected).toEqual({});
        expect(assertAgrees(withoutMoves(experiments[0]), expected)).toBeGreaterThan(100);
      }
    });
  });

  it('gives the final table live, once a zoneless column is read as local', async () => {
    const right = streamSettings('placed_local');
    const sources = right.sources.map((source) => ({ ...source, input: undefined }));
    const monitor = await started({ ...right, sources });
    const values = shuffled(valuesOf('defaults'));
    await monitor.ingest(assignments());
    while (values.length > 0) await monitor.ingest(values.splice(0, 100));
    await monitor.refresh();
    const misread = await monitor.report('surge');
    expect(() => assertAgrees(withoutMoves(misread), expected)).toThrow();

    await correct(monitor, right);
    assertAgrees(withoutMoves(await monitor.report('surge')), expected);
  });

  it('names the setting that a decimal without its schema needs', () => {
    const settings = streamSettings('placed_at');
    const { rejections } = fold(configOf(settings), valuesOf('bare'));
    expect(rejections[0].message).toContain('decimal.handling.mode');
    expect(analyzed(settings, valuesOf('bare')).experiments[0].checks).toContainEqual({
      id: 'rejected-events',
      status: 'warning',
      message: expect.stringContaining('decimal.handling.mode'),
    });
  });

  it('reads a decimal of no fixed scale without its schema', () => {
    const { experiments } = analyzed(streamSettings('placed_at'), valuesOf('bare'));
    const tips = ({ results }) => results.filter(({ metric }) => metric === 'tip');
    expect(assertAgrees(tips(experiments[0]), tips(expected))).toBeGreaterThan(10);
  });
});

const ROW = { id: 1, unit: 'north', period: 1, revenue: 5, status: 'paid' };
const change = (op, source, row = {}, more = {}) => ({
  op,
  before: op === 'd' ? row : null,
  after: op === 'd' ? null : { ...ROW, ...row },
  source: { table: 'orders', ...(typeof source === 'number' ? { lsn: source } : source) },
  ...more,
});

/** The result, which must be the same in reverse. */
function settle(events, source = {}, overrides = {}) {
  const config = configure(overrides, { sources: [{ envelope: 'debezium', ...source }] });
  const [forward, backward] = [events, events.toReversed()].map((each) => fold(config, each));
  expect(backward.cells).toEqual(forward.cells);
  expect(backward.events).toEqual(forward.events);
  return forward;
}

describe('the later change wins', () => {
  const binlog = (file, pos, row = 0) => ({ file: `bin.${file}`, pos, row, ts_ms: 1000 });
  it.each([
    [
      'if it was logged before a snapshot, and committed after it',
      change('r', { lsn: 500, sequence: '[null,"500"]' }),
      change('u', { lsn: 400, sequence: '["500","400"]' }),
    ],
    [
      'over an incremental snapshot',
      change('r', { lsn: null, sequence: '["500","500"]', ts_ms: 1e12 }),
      change('u', { lsn: 600, sequence: '["500","600"]', ts_ms: 1e12 }),
    ],
    [
      'if it is an incremental snapshot',
      change('u', { lsn: 400, sequence: '["300","400"]' }),
      change('r', { lsn: null, sequence: '["500","500"]' }),
    ],
    [
      'within a long transaction',
      change('u', { lsn: 300, sequence: '["500","300"]' }),
      change('u', { lsn: 400, sequence: '["500","400"]' }),
    ],
    ['within one second of a binlog', change('u', binlog(7, 40)), change('u', binlog(7, 90))],
    ['in the next binlog', change('u', binlog(7, 4e9)), change('u', binlog(8, 4))],
    ['within one binlog event', change('u', binlog(7, 4, 0)), change('u', binlog(7, 4, 1))],
    [
      'by its time, from another connector',
      change('u', { ts_ms: 1000 }, {}, { ts_ms: 9000 }),
      change('u', { ts_ms: 2000 }, {}, { ts_ms: 3000 }),
    ],
    [
      'by when it was written, among changes of one moment',
      change('u', { ts_ms: 1000 }, {}, { ts_ms: 3000, ts_us: 3_000_001 }),
      change('u', { ts_ms: 1000 }, {}, { ts_ms: 3000, ts_us: 3_000_002 }),
    ],
  ])('%s', (_, earlier, later) => {
    const lowered = { ...later, after: { ...ROW, revenue: 2 } };
    expect(settle([earlier, lowered]).cells).toEqual({ '1 north revenue': [2, 1] });
  });

  it('by a field of the envelope, where the positions have started again', () => {
    const events = [
      change('c', 9000, {}, { ts_ms: 1 }),
      change('u', 10, { revenue: 4 }, { ts_ms: 2 }),
      change('u', 11, { revenue: 2 }, { ts_ms: 2 }),
    ];
    const { cells } = settle(events, { fields: { version: '$envelope.ts_ms' } });
    expect(cells).toEqual({ '1 north revenue': [2, 1] });
    expect(() => settle(events, { fields: { version: 'updated_at' } })).toThrow('$envelope.ts_ms');
  });
});

it('removes a row that is deleted, or stops matching its source', () => {
  for (const last of [change('d', 2, { id: 1 }), change('u', 2, { status: 'refunded' })]) {
    expect(settle([change('c', 1), last, null], { where: { status: 'paid' } })).toMatchObject({
      cells: {},
      events: { rejected: {} },
    });
  }
});

it.each(['db', 'schema', 'table'])('keeps apart rows of one key that differ in %s', (part) => {
  const events = [change('c', 1), change('c', { lsn: 2, [part]: 'other' }, { revenue: -2 })];
  expect(settle(events).cells).toEqual({ '1 north revenue': [3, 2] });
});

it('leaves other events to a later source, and rejects them if there is none', () => {
  const assignment = { unit: 'north', period: 1, treatment: 1, op: 'assign' };
  const config = configure({}, { sources: [{ envelope: 'debezium' }, {}] });
  expect(fold(config, [assignment]).reasons).toEqual([]);
  expect(settle([assignment]).reasons).toEqual(['bad-envelope']);
});

it("ignores a program's message in the log", () => {
  const message = { op: 'm', source: { lsn: 1 }, message: { prefix: 'audit', content: 'AA==' } };
  expect(settle([message]).events).toMatchObject({ ignored: 1, rejected: {} });
});

it('reads a date as a count of days, with or without its schema', () => {
  const bare = change('c', 1, { period: null, timestamp: 20_516 });
  const after = { field: 'after', fields: [{ field: 'timestamp', name: 'io.debezium.time.Date' }] };
  for (const event of [bare, { schema: { fields: [after] }, payload: bare }]) {
    const { cells } = settle([event], {}, { periods: { ...CLOCK, length: '1d' } });
    expect(cells).toEqual({ '2 north revenue': [5, 1] });
  }
});

it("reads Connect's decimals without an envelope too, and leaves a program's event as it was", () => {
  const name = 'org.apache.kafka.connect.data.Decimal';
  const event = {
    schema: { fields: [{ field: 'total', name, parameters: { scale: '2' } }] },
    // The base64 of -26316.88 looks like a number.
    payload: Object.freeze({ unit: 'north', period: 1, total: '19f4' }),
  };
  const config = configure(
    { metrics: [{ id: 'revenue', from: 'payload.total' }] },
    { fields: { unit: 'payload.unit', period: 'payload.period' } },
  );
  expect(Object.values(fold(config, [event]).cells)).toEqual([[-26316.88, 1]]);
  expect(new EventDecoder(config).decodeValue(event, new EventBatch())).toBeNull();
});

describe('says what it cannot follow:', () => {
  const messages = ({ rejections }) => rejections.map(({ message }) => message);

  it('a truncation', () => {
    expect(messages(settle([{ op: 't', source: { table: 'orders', lsn: 1 } }]))).toEqual([
      expect.stringContaining('"orders" was truncated'),
    ]);
  });

  it.each(['', 0])('a deletion whose id is the placeholder %j', (number) => {
    const events = [change('d', 2, { id: 1, number })];
    expect(messages(settle(events, { fields: { id: 'number' } }))).toEqual([
      expect.stringContaining('fields.id'),
    ]);
  });

  it('an update without a large value that a metric reads', () => {
    const details = '__debezium_unavailable_value';
    const events = [change('c', 1, { details: '{"tip": 3}' }), change('u', 2, { details })];
    const result = settle(
      events,
      {},
      { metrics: [{ id: 'tip', from: 'details.tip', default: 0 }] },
    );
    expect(Object.values(result.cells)).toEqual([[3, 1]]);
    expect(messages(result)).toEqual([expect.stringContaining('REPLICA IDENTITY FULL')]);
    expect(messages(settle(events))).toEqual([]);
  });

  it('a key that has more columns than id', () => {
    const read = (key, fields = {}) =>
      new EventDecoder(configure({}, { sources: [{ envelope: 'debezium', fields }] })).decodeText(
        JSON.stringify(change('c', 1, key)),
        new EventBatch(),
        { topic: 'orders', key: Buffer.from(JSON.stringify(key)) },
      );
    expect(read({ shop: 3, id: 1 })?.message).toContain('"shop", "id": list them in fields.id');
    expect(read({ shop: 3, id: 1 }, { id: ['shop', 'id'] })).toBeNull();
    expect(read({ id: 1, __dbz__physicalTableIdentifier: 'shard1' })).toBeNull();
  });
});

it('keeps deleted rows if its source leaves deletions out', () => {
  const where = { '$envelope.op': { not: 'd' } };
  const { cells } = settle([change('c', 1), change('d', 2, { id: 1 })], { where });
  expect(cells).toEqual({ '1 north revenue': [5, 1] });
});
