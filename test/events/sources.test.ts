import { describe, expect, it } from 'vitest';
import { EventDecoder } from '../../src/events/decoder.js';
import { EventBatch } from '../../src/events/folding/batch.js';
import { CellAccumulator } from '../../src/events/folding/cell-accumulator.js';
import { decodeInput, packJob, unpackJob } from '../../src/sources/decoding-job.js';
import { RecordList } from '../../src/sources/record-list.js';
import { configure, describeCells, experiment, fold, NOW } from './setup.js';

const order = (more = {}) => ({ unit: 'north', period: 1, revenue: 5, ...more });
const from = (sources, events, top = {}) => fold(configure({}, { sources, ...top }), events);

describe('a source', () => {
  it.each([
    [{ n: 5 }, [5, '5', '5.0', ' 5', [4, 5]], [6, 'five', null, undefined, { a: 5 }]],
    [{ n: '5' }, [5, '5'], ['05', 50]],
    [{ n: ['a', 'b'] }, ['a', 'b '], ['A', 'ab', '']],
    [{ n: true }, [true, 'TRUE', 't', 1], [false, 'false', 0, undefined]],
    [{ n: { not: ['a', 3] } }, ['b', undefined, null, 4], ['a', '3']],
    [{ n: { gt: 1, lte: 3 } }, [2, '3'], [1, 3.5, '', null, undefined, true, 'x']],
    [{ n: { gte: 0, lt: 1 } }, [0, '0.5'], [1, -1, null, '', false]],
    [{ n: { exists: true } }, [0, false, 'NA', 'none'], [null, '', undefined]],
    [{ n: { exists: false } }, [null, undefined], [0]],
  ])('with where %j takes %j and ignores %j', (where, taken, others) => {
    const read = (values) =>
      from(
        [{ where }],
        values.map((n) => order({ n })),
      ).events;
    expect(read(taken)).toEqual({ accepted: taken.length, duplicate: 0, rejected: {} });
    expect(read(others)).toMatchObject({ accepted: 0, ignored: others.length });
  });

  it('reads an event only if no earlier source matches it', () => {
    const sources = [
      {
        where: { kind: 'tip' },
        fields: { value: 'tip' },
        set: { metric: 'revenue', unit: 'south' },
      },
      {},
    ];
    expect(from(sources, [order({ kind: 'tip', tip: 2 }), order({ tip: 2 })]).cells).toEqual({
      '1 north revenue': [5, 1],
      '1 south revenue': [2, 1],
    });
  });

  it('falls back to the default name after a top-level name, and not after its own', () => {
    expect(from([{}], [order()], { fields: { unit: 'zone' } }).reasons).toEqual([]);
    expect(from([{ fields: { unit: 'zone' } }], [order()]).rejections).toMatchObject([
      { reason: 'missing-unit', message: 'the event lacks the field "zone"' },
    ]);
  });

  it('can turn on a field that the top level turns off', () => {
    const sources = [{ where: { own: true }, fields: { id: 'id' } }, {}];
    const events = [true, true, false, false].map((own) => order({ own, id: 1 }));
    expect(from(sources, events, { fields: { id: false } }).cells).toEqual({
      '1 north revenue': [15, 3],
    });
  });

  it('tells ids of several fields apart, however they are cut or spelt', () => {
    const ids = [
      ['a', 'bc'],
      ['ab', 'c'],
      [1, 2],
      ['1', '2'],
      ['a', null],
      [null, 'a'],
    ];
    const events = ids.map(([shop, number]) => order({ shop, number }));
    const long = (last) =>
      `{"unit":"7","period":1,"revenue":1,"shop":1,"number":1234567890123456789${last}}`;
    const { events: counts } = from(undefined, [...events, long(1), long(2)], {
      fields: { id: ['shop', 'number'] },
    });
    expect(counts).toMatchObject({ accepted: 7, duplicate: 1 });
  });

  it('says whose an assignment is, beside a second experiment', () => {
    const experiments = [experiment(), experiment({ id: 'other' })];
    const assignment = { unit: 'north', period: 1, treatment: 1 };
    expect(from(undefined, [assignment], { experiments }).rejections[0].message).toContain(
      'set: { experiment',
    );
    expect(from([{ set: { experiment: 'surge' } }], [assignment], { experiments }).cells).toEqual({
      'surge 1 north': 'treated',
    });
  });

  it.each([
    [{ sources: [{ where: { a: null } }] }, 'exists: false'],
    [{ sources: [{ where: { a: { not: null } } }] }, 'exists: true'],
    [{ sources: [{ where: { a: { gr: 1 } } }] }, 'unknown key "gr"'],
    [{ sources: [{ fields: { unit: 'a' }, set: { unit: 'b' } }] }, 'keep one'],
    [
      { fields: { unit: 'zone' }, sources: [{ fields: { id: 'zone' } }] },
      'already the name of fields.unit',
    ],
    [{ fields: { deleted: 'gone' } }, 'need fields.version'],
    [
      { kafka: { brokers: 'b:1', topics: 'orders' }, sources: [{ topics: 'ordres' }] },
      'did you mean "orders"',
    ],
  ])('is refused for %j', (top, message) => {
    expect(() => configure({}, top)).toThrow(message);
  });
});

describe("a Kafka record's parts", () => {
  const text = (value) => Buffer.concat([Buffer.from([2 * value.length]), Buffer.from(value)]);
  const headers = (...pairs) =>
    Buffer.concat([Buffer.from([2 * pairs.length]), ...pairs.flat().map(text)]);

  /** As the monitor reads them on another thread. */
  function read(sources, records, topic = 'orders') {
    const config = configure({}, { sources });
    const stored = records.map(({ value = { revenue: 5 }, ...rest }, offset) => ({
      offset,
      value: value === null || Buffer.isBuffer(value) ? value : JSON.stringify(value),
      ...rest,
    }));
    const job = structuredClone(
      packJob({ runs: [{ topic, records: RecordList.of(stored) }] }, NOW),
    );
    const { batch, rejections } = decodeInput(
      new EventDecoder(config, { now: () => NOW }),
      unpackJob(job),
    );
    const tally = new CellAccumulator(config.experiments);
    tally.fold(batch);
    return {
      cells: describeCells(tally.result()),
      ignored: batch.ignored,
      reasons: rejections.map(({ reason }) => reason),
    };
  }

  it.each([
    ['$key', Buffer.from('7')],
    ['$key', Buffer.from('"7"')],
    ['$key', Buffer.from([0, 0, 0, 7])],
    ['$key', Buffer.from([0, 0, 0, 0, 0, 0, 0, 7])],
    ['$key', Buffer.from('{"schema":{},"payload":{"zone":7}}')],
    ['$key.zone', Buffer.from('{"zone":7,"shop":1}')],
  ])('give the unit at %s of %j, and the time', (unit, key) => {
    const timestamp = Date.parse('2026-03-02T01:10:00Z');
    expect(
      read([{ fields: { unit, timestamp: '$timestamp' } }], [{ key, timestamp }]).cells,
    ).toEqual({
      '2 7 revenue': [5, 1],
    });
  });

  it('give headers, of which the last of a name counts', () => {
    const sources = [
      {
        where: { '$headers.ce_type': 'order' },
        fields: { unit: '$headers.zone' },
        set: { period: 3 },
      },
    ];
    const records = [
      { headers: headers(['zone', 'north'], ['ce_type', 'order'], ['zone', 'south']) },
      { headers: headers(['ce_type', 'view']) },
      {},
    ];
    expect(read(sources, records)).toEqual({
      cells: { '3 south revenue': [5, 1] },
      ignored: 2,
      reasons: [],
    });
  });

  it("give way to an event's own field of such a name", () => {
    const value = { unit: 'north', revenue: 5, $timestamp: '2026-03-02T00:10:00Z' };
    expect(
      read([{ fields: { timestamp: '$timestamp' } }], [{ value, timestamp: NOW }]).cells,
    ).toEqual({
      '0 north revenue': [5, 1],
    });
  });

  it('bind a source by topic, and whatever another topic holds is ignored', () => {
    const records = [{ value: order() }, { value: Buffer.from([0xff]) }, { value: null }];
    expect(read([{ topics: 'orders' }], records, 'views')).toMatchObject({
      ignored: 3,
      reasons: [],
    });
    expect(read([{ topics: 'orders' }], records).reasons).toEqual(['bad-json', 'tombstone']);
    expect(from([{ topics: 'orders' }], [order()]).events.accepted).toBe(1);
  });
});

describe('a record', () => {
  const events = [order(), order({ unit: 'west' }), order({ revenue: 'x' }), order({ revenue: 2 })];
  const lines = events.map((event) => JSON.stringify(event));

  it.each([JSON.stringify(events), lines.join('\n'), `${lines.join('\r\n')}\r\n`])(
    'may hold several events, each of which is counted: %j',
    (record) => {
      const { cells, rejections } = fold(configure(), [record]);
      expect(cells).toEqual({ '1 north revenue': [7, 2] });
      expect(rejections).toMatchObject([
        { reason: 'unknown-unit', others: ['bad-value'], remainder: `${lines[1]}\n${lines[2]}` },
      ]);
      expect(rejections[0].message).toContain("event 2 of the record's 4");
    },
  );

  it('loses only the line that is not JSON, but nothing is read of a damaged document', () => {
    expect(fold(configure(), [`${lines[0]}\n{oops\n${lines[3]}`])).toMatchObject({
      cells: { '1 north revenue': [7, 2] },
      rejections: [{ reason: 'bad-json', remainder: '{oops' }],
    });
    expect(fold(configure(), [`[\n${lines[0]}\n`])).toMatchObject({
      cells: {},
      reasons: ['bad-json'],
    });
  });

  it("may have Python's NaN, which is empty, and Infinity, which is no value", () => {
    const line = (revenue) =>
      `{"unit":"north","period":1,"eta":-Infinity,"note":"NaN","x":[NaN],"revenue":${revenue}}`;
    const { cells, reasons } = fold(configure(), [line(3), line('NaN'), line('Infinity')]);
    expect(cells).toEqual({ '1 north revenue': [3, 1] });
    expect(reasons).toEqual(['missing-value', 'bad-value']);
  });
});

it('tells a listener what it made of each event', () => {
  const traces = [];
  const config = configure(
    {},
    { sources: [{ where: { kind: 'flag' } }, { where: { kind: 'order' } }] },
  );
  const decoder = new EventDecoder(config, { now: () => NOW }, (trace) => traces.push(trace));
  decoder.decodeValue(
    [order({ kind: 'order' }), order(), order({ kind: 'order', unit: 'x' })],
    new EventBatch(),
  );
  expect(traces).toMatchObject([
    { source: 1, result: 'accepted', parts: [{ unit: 'north', period: 1, value: 5 }] },
    { source: null, result: 'ignored', parts: [] },
    { source: 1, result: { reason: 'unknown-unit' } },
  ]);
});

it("reads a program's bigints and dates as their JSON is read", () => {
  const day = new Date('2026-03-02');
  const config = configure(
    { metrics: [{ id: 'revenue', where: { day: day.toJSON(), paid: true } }] },
    { fields: { version: 'rev', deleted: 'gone' } },
  );
  const batch = new EventBatch();
  const decoder = new EventDecoder(config);
  for (const rev of [1n, 2n]) {
    const event = order({ id: 2n ** 60n, unit: 7n, rev, revenue: rev, gone: 0n, paid: 1n, day });
    expect(decoder.decodeValue(event, batch)).toBeNull();
  }
  const tally = new CellAccumulator(config.experiments);
  tally.fold(batch);
  expect(Object.values(describeCells(tally.result()))).toEqual([[2, 1]]);
});
