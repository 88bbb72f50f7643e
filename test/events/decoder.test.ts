import { describe, expect, it } from 'vitest';
import { parseConfig } from '../../src/config/parse.js';
import { eventSchema } from '../../src/events/schema.js';
import { CLOCK, configure, experiment, fold } from './setup.js';

const config = configure();
const at = { unit: 'north', period: 3 };
const order = { ...at, metric: 'revenue', value: 2.5 };

describe('an event', () => {
  it('is an assignment, an outcome, or both', () => {
    const events = [{ ...at, treatment: 1 }, order, { ...order, unit: 'south', treatment: 0 }];
    expect(fold(config, events).cells).toEqual({
      '3 north': 'treated',
      '3 north revenue': [2.5, 1],
      '3 south': 'control',
      '3 south revenue': [2.5, 1],
    });
  });

  it('without a metric gives an outcome for each field named after one, but not for an empty one', () => {
    const wide = configure({
      metrics: [{ id: 'revenue' }, { id: 'w', kind: 'mean', from: 'trip.wait' }],
    });
    const { cells, reasons } = fold(wide, [
      { ...at, revenue: 4, trip: { wait: 7 } },
      ...['', ' ', null, 'NA'].map((empty) => ({ ...at, revenue: '1', 'trip.wait': empty })),
    ]);
    expect(reasons).toEqual([]);
    expect(cells).toEqual({ '3 north revenue': [8, 5], '3 north trip.wait': [7, 1] });
  });

  it('names one unit with 7, "7", " 7 " and "7.0"', () => {
    const events = [7, '7', ' 7 ', '7.0'].map((unit) => ({ ...order, unit }));
    expect(fold(config, events).cells).toEqual({ '3 7 revenue': [10, 4] });
  });

  it('needs no unit where there is one', () => {
    const { cells } = fold(configure({ units: ['city'] }), [{ period: 0, treatment: true }]);
    expect(cells).toEqual({ '0 city': 'treated' });
  });

  it('needs no value if only count metrics read it', () => {
    const counting = configure({ metrics: [{ id: 'orders', kind: 'count' }] });
    const { cells, batch } = fold(counting, [
      { ...at, metric: 'orders' },
      { ...at, orders: 'order-1' },
      { ...at, orders: 5 },
    ]);
    expect(cells).toEqual({ '3 north orders': [5, 3] });
    expect([...batch.periods[0].valueless]).toEqual(['orders']);
  });

  it('keeps apart numeric ids and units that a double cannot', () => {
    const cells = configure({ units: ['617700169958293503', '617700169958293504'] });
    const event = (id) =>
      `{"note":"1234567890123456789","unit":617700169958293503,"period":0,"revenue":1.0000000000000000,"id":${id}}`;
    const events = ['9007199254740992', '9007199254740993', '"9007199254740993"'].map(event);
    expect(fold(cells, events).cells).toEqual({ '0 617700169958293503 revenue': [2, 2] });
  });

  it.each([
    [null, 'tombstone'],
    ['', 'bad-json'],
    ['{"unit":', 'bad-json'],
    ['[1]', 'bad-json'],
    [Buffer.from('{"unit":"\xff"}', 'latin1'), 'bad-json'],
    [`{"a":${'['.repeat(65)}${']'.repeat(65)}}`, 'too-large'],
    [{ ...order, note: 'x'.repeat(1 << 20) }, 'too-large'],
    [{ ...order, unit: { id: 1 } }, 'bad-field'],
    [at, 'no-content'],
    [{ ...order, experiment: 'other' }, 'unknown-experiment'],
    [{ ...order, unit: '' }, 'missing-unit'],
    [{ ...order, unit: 'North' }, 'unknown-unit'],
    [{ ...order, unit: '__proto__' }, 'unknown-unit'],
    [{ ...at, treatment: 2 }, 'unknown-arm'],
    [{ ...order, metric: 'constructor' }, 'unknown-metric'],
    [{ ...order, value: undefined }, 'missing-value'],
    [{ ...order, value: null }, 'missing-value'],
    [{ ...order, value: ' ' }, 'missing-value'],
    [{ ...at, revenue: '' }, 'missing-value'],
    [{ ...order, value: [] }, 'bad-value'],
    [{ ...order, value: '0x10' }, 'bad-value'],
    [{ ...order, value: 1e31 }, 'bad-value'],
    ['{"unit":"north","period":3,"revenue":1e999}', 'bad-value'],
    [{ ...order, value: '1,234' }, 'ambiguous-value'],
    [{ ...order, period: '' }, 'missing-time'],
    [{ ...order, period: 1.5 }, 'bad-period'],
    [{ ...order, period: 1772415300 }, 'bad-period'],
    [{ ...order, period: null, timestamp: '2026-02-30T00:00:00Z' }, 'bad-timestamp'],
    [{ ...order, period: null, timestamp: '3/5/2026 7:00' }, 'ambiguous-timestamp'],
    [{ ...order, period: null, timestamp: 0 }, 'before-start'],
    [{ ...at, period: -1, treatment: 1 }, 'before-start'],
  ])('that cannot be used changes nothing and gives its reason (%#)', (event, reason) => {
    const { cells, reasons, events } = fold(config, [event]);
    expect({ cells, reasons, accepted: events.accepted }).toEqual({
      cells: {},
      reasons: [reason],
      accepted: 0,
    });
  });

  it('may hold many brackets, if they are shallow or in strings', () => {
    const items = Array.from({ length: 100 }, () => ({ tags: ['['.repeat(70)] }));
    expect(fold(config, [{ ...order, items }]).reasons).toEqual([]);
  });

  it('cannot put control characters in a message', () => {
    const { rejections } = fold(config, [{ ...order, unit: '\x1b[2J\n\u202e' }, '\x1b[2J']);
    for (const { message } of rejections) expect(message).toMatch(/^[ -~]*\\u001b[ -~]*$/);
  });
});

describe('arms', () => {
  const armOf = (arms, treatment) => {
    const { cells, reasons } = fold(configure({ arms }), [{ ...at, treatment }]);
    return cells['3 north'] ?? reasons[0];
  };

  it('are read in any letter case and with stray spaces', () => {
    for (const arm of [1, '1', '1.0', true, 'TRUE', ' Treatment '])
      expect(armOf(undefined, arm)).toBe('treated');
    for (const arm of [0, '0', false, 'False', 'CONTROL'])
      expect(armOf(undefined, arm)).toBe('control');
    expect(armOf({ treated: ['surge'], control: ['flat'] }, ' FLAT')).toBe('control');
  });

  it('keep 1 and 0 beside words, but not beside other numbers', () => {
    expect(armOf({ treated: ['surge'], control: ['flat'] }, 1)).toBe('treated');
    expect(armOf({ treated: ['2'], control: ['1'] }, 1)).toBe('control');
    expect(armOf({ treated: ['2'], control: ['1'] }, 0)).toBe('unknown-arm');
  });

  it('may be repeated, and conflict when they differ', () => {
    const assign = (unit, treatment) => ({ ...at, unit, treatment });
    const events = [assign('north', 1), assign('north', 1), assign('south', 1), assign('south', 0)];
    expect(fold(config, events).cells).toEqual({ '3 north': 'treated', '3 south': 'conflict' });
  });
});

describe('fields', () => {
  const fields = { unit: 'zone', timestamp: 'order.created.at', value: 'order.total' };
  const stamp = '2026-03-02T01:31:00Z';

  it('follow dotted paths and keys that contain dots, and fall back on the default names', () => {
    const { cells } = fold(configure({}, { fields }), [
      { zone: 'north', metric: 'revenue', order: { total: 1, created: { at: stamp } } },
      { zone: 'north', metric: 'revenue', 'order.total': 2, 'order.created.at': stamp },
      { zone: 'north', metric: 'revenue', order: { total: 4, 'created.at': stamp } },
      { unit: 'north', metric: 'revenue', value: 8, timestamp: stamp },
    ]);
    expect(cells).toEqual({ '3 north revenue': [15, 4] });
  });

  it('do not take the unit for the event id when it is called id', () => {
    const event = { id: 'north', period: 3, revenue: 1 };
    const { cells } = fold(configure({}, { fields: { unit: 'id' } }), [event, event]);
    expect(cells).toEqual({ '3 north revenue': [2, 2] });
  });

  it('never read what an object inherits', () => {
    const odd = configure(
      { metrics: [{ id: 'n', kind: 'count', from: 'toString' }] },
      { fields: { id: 'constructor' } },
    );
    expect(fold(odd, [at]).reasons).toEqual(['no-content']);
  });
});

describe('with several experiments', () => {
  const two = parseConfig({
    experiments: [
      experiment({ id: 'a' }),
      experiment({ id: 'b', units: ['north', 'east'], periods: { ...CLOCK, length: '1h' } }),
      experiment({ id: 'unclocked', periods: {} }),
    ],
  });
  const sale = { unit: 'north', timestamp: '2026-03-02T01:31:00Z', revenue: 1, id: 'x' };

  it('an outcome goes to each that it fits, and counts as one event', () => {
    const { cells, events } = fold(two, [sale, sale, { ...sale, unit: 'east' }]);
    expect(cells).toEqual({
      'a 3 north revenue': [1, 1],
      'b 1 north revenue': [1, 1],
      'b 1 east revenue': [1, 1],
    });
    expect(events).toMatchObject({ accepted: 2, duplicate: 1 });
  });

  it('an outcome that names one goes only there', () => {
    const { cells, reasons } = fold(two, [
      { ...sale, experiment: 'b' },
      { ...sale, experiment: 'unclocked' },
    ]);
    expect(cells).toEqual({ 'b 1 north revenue': [1, 1] });
    expect(reasons).toEqual(['no-clock']);
  });

  it('an assignment must name its own', () => {
    expect(fold(two, [{ ...at, treatment: 1 }]).reasons).toEqual(['ambiguous-experiment']);
  });
});

describe('an event that is partly usable', () => {
  const settings = { metrics: [{ id: 'revenue' }, { id: 'wait' }] };
  const fields = { unit: 'place.zone' };
  const event = {
    place: { zone: 'north' },
    period: 3,
    treatment: 'surge',
    revenue: 5,
    wait: '1,500',
  };

  it('gives its good parts, and a remainder that counts nothing twice when sent again', () => {
    const first = fold(configure(settings, { fields }), [event]);
    expect(first.cells).toEqual({ '3 north revenue': [5, 1] });
    expect(first.events.accepted).toBe(0);

    const mended = configure(
      { ...settings, arms: { treated: ['surge'], control: ['flat'] } },
      { fields, input: { decimal: ',' } },
    );
    const again = fold(mended, first.rejections[0].remainder.split('\n'));
    expect(again.cells).toEqual({ '3 north': 'treated', '3 north wait': [1.5, 1] });
  });

  it('reports an unknown metric beside a good assignment', () => {
    const { cells, reasons } = fold(config, [{ ...order, metric: 'tips', treatment: 1 }]);
    expect([cells, reasons]).toEqual([{ '3 north': 'treated' }, ['unknown-metric']]);
  });
});

describe("the producers' schema", () => {
  it('passes events that the monitor takes', () => {
    const events = [order, { ...at, treatment: 1 }, { ...order, treatment: 'control', id: 9 }];
    expect(events.map((event) => eventSchema.parse(event))).toEqual(events);
    expect(fold(config, events).reasons).toEqual([]);
  });

  it('refuses an event without a time, without content, or with one bad part', () => {
    const bad = [{ ...order, period: undefined }, at, { ...order, treatment: 1, value: 'x' }];
    for (const event of bad) expect(eventSchema.safeParse(event).success).toBe(false);
  });
});
