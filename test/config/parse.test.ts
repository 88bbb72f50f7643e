import { resolve } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseConfig } from '../../src/config/parse.js';
import { InputError } from '../../src/experiment/input-error.js';
import { MINIMAL, parse, refusal } from './support.js';

const KAFKA = { brokers: ['localhost:9092'], topics: ['events'] };
const experimentWith = (keys: object) => parse(keys).experiments[0];

describe('defaults', () => {
  test('four keys make a complete experiment', () => {
    expect(experimentWith({})).toEqual({
      id: 'test',
      units: [{ id: 'a' }, { id: 'b' }, { id: 'c' }, { id: 'd' }],
      periods: {
        start: null,
        length: null,
        washout: 0,
        cooldown: 0,
        grace: 10_000,
        first: 0,
        count: null,
        end: null,
        exclude: [],
        timezone: 'UTC',
      },
      design: { type: 'bernoulli', probability: [{ from: 0, value: 0.5 }], hold: 1, draws: null },
      interference: { type: 'none' },
      carryover: 0,
      arms: null,
      contrasts: [
        {
          id: 'total',
          treated: [{ own: 1, share: { gte: 1 } }],
          control: [{ own: 0, share: { lte: 0 } }],
          segment: null,
        },
      ],
      metrics: [{ id: 'y', kind: 'sum', from: 'y', goal: 'increase', margin: 0 }],
      outcomes: ['y'],
      analysis: {
        confidence: 0.95,
        slack: 0,
        adjustment: 'forecast',
        variance: 'auto',
        correction: 'none',
        shrinkage: {
          window: 12,
          weights: 'pooled',
          interval: 'gaussian',
          epsilon: null,
          maxBias: null,
        },
      },
    });
  });

  test('the monitor listens on loopback and stores in SQLite, without Kafka', () => {
    expect(parse()).toMatchObject({
      kafka: null,
      server: { host: '127.0.0.1', port: 9464, token: null, protectReads: false },
      store: { type: 'sqlite', path: resolve('switchwatch.db') },
    });
  });

  test('a key without a value counts as left out', () => {
    const config = parse({ periods: null }, { kafka: null, input: { decimal: null } });
    expect(config).toEqual(parse());
  });

  test('grace is a tenth of the length, and at most a minute', () => {
    expect(experimentWith({ periods: { length: '10s' } }).periods.grace).toBe(1000);
    expect(experimentWith({ periods: { length: '1d' } }).periods.grace).toBe(60_000);
    expect(experimentWith({ periods: { length: '1d', grace: 0 } }).periods.grace).toBe(0);
  });
});

describe('meaning', () => {
  test('one condition holds in each of the last carryover + 1 periods; a list is kept', () => {
    const contrasts = [{ id: 'onset', treated: [{ own: 0 }, { own: 1 }], control: { own: 0 } }];
    expect(experimentWith({ carryover: 1, contrasts }).contrasts[0]).toMatchObject({
      treated: [{ own: 0 }, { own: 1 }],
      control: [{ own: 0 }, { own: 0 }],
    });
  });

  test('7 and "7" are one unit, in edges too', () => {
    const edges = [
      ['7', 8],
      [9, 7],
    ];
    const experiment = experimentWith({
      units: [7, '8', { id: 9 }],
      interference: { type: 'network', edges },
    });
    expect(experiment.units.map((unit) => unit.id)).toEqual(['7', '8', '9']);
    expect(experiment.interference).toEqual({ type: 'network', edges: Int32Array.of(0, 1, 2, 0) });
  });

  test('metrics that read one outcome share it, and a ratio reads none', () => {
    const metrics = [
      { id: 'revenue' },
      { id: 'orders', kind: 'count', from: 'revenue' },
      { id: 'basket', kind: 'ratio', numerator: 'revenue', denominator: 'orders' },
      { id: 'wait', kind: 'mean', from: 'Wait, in minutes' },
    ];
    expect(experimentWith({ metrics }).outcomes).toEqual(['revenue', 'Wait, in minutes']);
  });

  test('a segment of listed units goes by their group', () => {
    const units = ['x', 'y', 'x'].map((group, id) => ({ id, group }));
    const contrasts = [{ id: 'x', segment: { column: 'group', values: 'x' } }];
    expect(experimentWith({ units, contrasts }).contrasts[0].segment).toEqual(
      Uint8Array.of(1, 0, 1),
    );
  });

  test('a ramp may begin at 0 and end at 1', () => {
    const probability = [0, 0.5, 1].map((value, step) => ({ from: 10 * step, value }));
    const { design } = experimentWith({ design: { type: 'bernoulli', probability } });
    expect(design).toMatchObject({ probability });
  });

  test.each([
    ['2026-03-02T00:00:00Z', 'Asia/Tokyo', '2026-03-02T00:00:00Z'],
    ['2026-03-02T09:00:00', 'Asia/Tokyo', '2026-03-02T00:00:00Z'],
    ['2026-03-02 01:00', 'Europe/Berlin', '2026-03-02T00:00:00Z'],
    ['2026-07-02', 'Europe/Berlin', '2026-07-01T22:00:00Z'],
    [1772409600, 'Asia/Tokyo', '2026-03-02T00:00:00Z'],
    [new Date(1772409600_000), 'Asia/Tokyo', '2026-03-02T00:00:00Z'],
  ])('the start %s in %s is %s', (start, timezone, instant) => {
    const { periods } = experimentWith({ periods: { start, timezone, length: '1h' } });
    expect(periods.start).toBe(Date.parse(instant));
  });
});

describe('mistakes name the key and what was expected', () => {
  const bernoulli = (keys: object) => ({ design: { ...MINIMAL.design, ...keys } });
  const network = (edges: unknown) => ({ interference: { type: 'network', edges } });
  const contrast = (keys: object) => ({ contrasts: [{ id: 'c', ...keys }] });
  const ratio = (keys: object) => ({ metrics: [{ id: 'y' }, { id: 'r', kind: 'ratio', ...keys }] });

  test.each([
    [{ carryovr: 1 }, 'carryovr: unknown key "carryovr"; did you mean "carryover"?'],
    [bernoulli({ probabilty: 1 }), 'design.probabilty: unknown key "probabilty"; did you mean'],
    [{ units: [{ id: 'a', clustr: 1 }] }, 'units[0].clustr: unknown key "clustr"; did you mean'],
    [{ units: { file: 'u', colum: 1 } }, 'units.colum: unknown key "colum"; did you mean "column"'],
    [
      contrast({ treated: [{ share: { get: 1 } }], control: {} }),
      'contrasts[0].treated[0].share.get: unknown key "get"; did you mean "gt"?',
    ],
    [{ zzzzzz: 1 }, 'zzzzzz: unknown key "zzzzzz"; the nearest known key is'],
    [{ design: undefined }, 'design: expected a mapping whose type is one of "bernoulli"'],
    [bernoulli({ type: 'coin' }), 'design.type: expected one of "bernoulli", '],
    [
      bernoulli({ probability: 50 }),
      'probability: expected a number above 0 and below 1, found 50',
    ],
    [bernoulli({ probability: 0 }), 'design.probability: expected a number above 0 and below 1'],
    [bernoulli({ probability: 1 }), 'design.probability: expected a number above 0 and below 1'],
    [bernoulli({ probability: '' }), 'design.probability: expected a number above 0 and below 1'],
    [bernoulli({ probability: [{ from: 0 }] }), 'probability[0].value: expected a number from 0'],
    [bernoulli({ draws: [0, 6, 4] }), 'draws[2]: expected periods in ascending order, found 4'],
    [bernoulli({ draws: [0, 4], hold: 2 }), 'design.hold: hold and draws each say when'],
    [bernoulli({ type: 'cluster' }), 'design.type: every unit needs a cluster, and there is none'],
    [{ design: { type: 'complete', treated: 4 } }, 'treated: expected fewer than the 4 units'],
    [{ interference: { type: 'group' } }, 'interference.type: every unit needs a group'],
    [network([['a', 'e']]), 'interference.edges[0][1]: unknown unit "e"'],
    [network([['a']]), 'interference.edges[0]: expected a pair of units'],
    [{ units: [] }, 'units: expected a list of units that is not empty'],
    [{ units: 12 }, 'units: expected a list of units, or { file: PATH, column: NAME }, found 12'],
    [{ units: [7, '7'] }, 'units[1]: duplicate id "7"'],
    [{ units: [2 ** 60] }, 'units[0]: expected a name; a number this long needs quotes'],
    [{ id: 'a,b' }, 'id: expected an id of up to 100 letters'],
    [{ metrics: [{ id: 'a:b' }] }, 'metrics[0].id: expected an id of'],
    [{ metrics: [{ id: '__proto__' }] }, 'metrics[0].id: expected an id of'],
    [{ metrics: [{ id: 'y' }, { id: 'y' }] }, 'metrics[1]: duplicate id "y"'],
    [{ metrics: [{ id: 'y', kind: 'avg' }] }, 'kind: expected one of "sum", "count", "reading"'],
    [{ metrics: [{ id: 'y', margin: -1 }] }, 'margin: expected a number that is not negative'],
    [{ metrics: [{ id: 'y', margin: '-2%' }] }, 'or a share of up to 100% such as 2%'],
    [{ metrics: [{ id: 'y', margin: '101%' }] }, 'or a share of up to 100% such as 2%'],
    [{ metrics: [{ id: 'y', margin: '2,5%' }] }, 'margin: expected a number'],
    [
      { metrics: ['a', 'b'].map((id) => ({ id, role: 'primary' })) },
      'metrics[1].role: only one metric can be primary, and "a" is',
    ],
    [{ metrics: [{ id: 'y', numerator: 'y' }] }, 'numerator: only a metric with kind: ratio'],
    [ratio({ numerator: 'y' }), 'denominator: expected the id of a sum, count or reading metric'],
    [ratio({ numerator: 'r', denominator: 'y' }), 'numerator: expected the id of a sum'],
    [{ periods: { length: 30 } }, 'periods.length: expected a duration with its unit'],
    [{ periods: { length: '0s' } }, 'periods.length: expected a duration above 0'],
    [{ periods: { start: '2026-03-02' } }, 'periods.length: start needs a length'],
    [{ periods: { start: '2026-02-30', length: '1h' } }, 'periods.start: '],
    [{ periods: { start: 5, length: '1h' } }, 'periods.start: '],
    [{ periods: { start: '3/2/2026', length: '1h' } }, 'set input.dateOrder'],
    [
      { periods: { start: '2026-03-29 02:30', length: '1h', timezone: 'Europe/Berlin' } },
      'periods.start: the clocks of Europe/Berlin skip or repeat this time',
    ],
    [{ periods: { length: '1h', washout: '40m', cooldown: '20m' } }, 'leaves nothing of a length'],
    [{ periods: { timezone: 'Berlin' } }, 'periods.timezone: expected a time zone'],
    [{ carryover: 1.5 }, 'carryover: expected a whole number from 0 to 500, found 1.5'],
    [{ carryover: 1e9 }, 'carryover: expected a whole number from 0 to 500'],
    [{ arms: { treated: 'A', control: ['b', 'a'] } }, 'arms.control: "a" names both arms'],
    [contrast({ treated: { own: 1 } }), 'contrasts[0].control: give both treated and control'],
    [contrast({ treated: [{}, {}], control: {} }), 'a list of carryover + 1 = 1 (oldest first)'],
    [contrast({ treated: { share: { gt: 50 } }, control: {} }), 'expected a number from 0 to 1'],
    [contrast({ segment: { column: 'id', values: ['e'] } }), 'no unit has "e" as its "id"'],
    [{ analysis: { confidence: 95 } }, 'analysis.confidence: expected a number above 0 and below'],
  ])('%j', async (keys, message) => {
    const text = await refusal(() => parse(keys));
    expect(text).toMatch(/^experiments\[0\]\./);
    expect(text).toContain(message);
  });

  test.each([
    [{ experiments: undefined }, 'experiments: expected a list of experiments, but it is missing'],
    [{ experiments: [MINIMAL, MINIMAL] }, 'experiments[1]: duplicate id "test"'],
    [{ kafka: { ...KAFKA, brokers: ['localhost'] } }, 'kafka.brokers: expected addresses such as'],
    [{ kafka: { ...KAFKA, topics: ['constructor'] } }, 'kafka.topics: expected topic names'],
    [{ kafka: { ...KAFKA, group_id: 'g' } }, 'did you mean "groupId"?'],
    [{ kafka: { ...KAFKA, ssl: { ca: 'none.pem' } } }, 'kafka.ssl.ca: there is no such file'],
    [{ kafka: { ...KAFKA, ssl: { ca: 'package.json' } } }, 'kafka.ssl.ca: the file is not PEM'],
    [{ kafka: { ...KAFKA, ssl: { key: 'k.pem' } } }, 'needs both cert and key'],
    [{ server: { port: 70_000 } }, 'server.port: expected a whole number from 0 to 65,535'],
    [{ server: { token: '' } }, 'server.token: expected'],
    [
      { server: { protectReads: true } },
      'server.protectReads: protecting reads needs server.token',
    ],
    [{ store: { path: 'a.db', url: 'postgres://h/d' } }, 'store: give either path'],
    [{ store: { url: 'mysql://h/d' } }, 'store.url: expected an address that begins with postgres'],
    [{ fields: { unit: 'x', id: 'x' } }, 'fields.id: "x" is already the name of'],
    [{ input: { encoding: 'klingon' } }, 'input.encoding: expected an encoding'],
    [JSON.parse('{"__proto__": {"kafka": 1}}'), 'unknown key "__proto__"'],
  ])('%j', async (sections, message) => {
    expect(await refusal(() => parse({}, sections))).toContain(message);
  });

  test('all the mistakes of a file are listed at once, a misspelt key first', async () => {
    const message = await refusal(() => parse({ carryover: -1, metrics: undefined, metric: [] }));
    expect(message.split('\n').map((line) => line.split(':')[0])).toEqual([
      'experiments[0].metric',
      'experiments[0].carryover',
      'experiments[0].metrics',
    ]);
  });

  test('any value in any place gives a configuration or an InputError', () => {
    const full = {
      kafka: { ...KAFKA, ssl: {}, sasl: { mechanism: 'plain', username: 'u', password: 'p' } },
      server: { port: 1, token: 't' },
      store: { path: 'a.db' },
      input: { delimiter: ';', encoding: 'utf-8' },
      experiments: [
        {
          ...MINIMAL,
          ...network([['a', 'b']]),
          ...contrast({ treated: { own: 1, share: { gt: 0 } }, control: [{ own: 0 }] }),
          periods: { start: '2026-03-02', length: '1h', timezone: 'UTC' },
          arms: { treated: ['t'], control: ['c'] },
        },
      ],
    };
    const pathsOf = (value: object): string[][] =>
      Object.entries(value).flatMap(([key, item]) => [
        [key],
        ...(typeof item === 'object' ? pathsOf(item).map((rest) => [key, ...rest]) : []),
      ]);
    const anything = fc.anything({ withBigInt: true, withDate: true, withMap: true, maxDepth: 2 });
    const property = fc.property(fc.constantFrom(...pathsOf(full)), anything, (path, value) => {
      const config = structuredClone(full);
      const parent = path.slice(0, -1).reduce((node, key) => Reflect.get(node, key), config);
      Reflect.set(parent, path[path.length - 1], value);
      try {
        expect(parseConfig(config).experiments).toHaveLength(1);
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});
