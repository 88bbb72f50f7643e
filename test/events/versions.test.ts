import fc from 'fast-check';
import { expect, it } from 'vitest';
import { CLOCK, configure, experiment, fold } from './setup.js';

const FIELDS = { version: 'rev', deleted: 'gone' };
const order = (rev, more = {}) => ({ id: 1, unit: 'north', period: 1, revenue: 5, rev, ...more });

/** The result, which must be the same in reverse. */
function settle(events, overrides = {}, top = { fields: FIELDS }) {
  const config = configure(overrides, top);
  const [forward, backward] = [events, events.toReversed()].map((each) => fold(config, each));
  expect(backward.cells).toEqual(forward.cells);
  expect(backward.events).toEqual(forward.events);
  return forward;
}

it("gives the cells of each id's highest version alone, in any order", () => {
  const metrics = [
    { id: 'revenue', where: { status: { not: 'cancelled' } } },
    { id: 'wait', kind: 'mean' },
  ];
  const version = fc.record({
    id: fc.nat(5),
    unit: fc.constantFrom('north', 'south', 'elsewhere'),
    period: fc.nat(3),
    revenue: fc
      .double({ min: -1e3, max: 1e3, noNaN: true })
      .map((value) => Math.round(100 * value) / 100),
    wait: fc.option(fc.nat(9)),
    status: fc.constantFrom('placed', 'cancelled'),
    gone: fc.constantFrom(false, false, undefined, true),
  });
  const histories = fc.array(version, { maxLength: 25, size: 'max' }).chain((versions) => {
    const events = versions.map((each, rev) => ({ ...each, rev }));
    return fc.tuple(
      fc.constant(events),
      fc.shuffledSubarray([...events, ...events], { minLength: 2 * events.length }),
    );
  });
  fc.assert(
    fc.property(histories, ([events, shuffled]) => {
      const table = [...new Map(events.map((each) => [each.id, each])).values()].filter(
        ({ gone }) => !gone,
      );
      const config = configure({ metrics, periods: { end: 3 } }, { fields: FIELDS });
      expect(fold(config, shuffled).cells).toEqual(
        fold(configure({ metrics, periods: { end: 3 } }), table).cells,
      );
    }),
    { seed: 13, numRuns: 200 },
  );
});

it.each([
  [9, '10'],
  [null, 0],
  ['2026-03-02T10:00:00+02:00', '2026-03-02T09:00:00Z'],
  ['2026-03-02T09:00:00.000001Z', '2026-03-02T09:00:00.000002Z'],
  ['2026-03-02T09:00:00.0009Z', '2026-03-02T09:00:00.001Z'],
  ['1772409600000000001', '1772409600000000002'],
])('puts the version %j before %j', (lower, higher) => {
  expect(settle([order(lower), order(higher, { revenue: 2 })]).cells).toEqual({
    '1 north revenue': [2, 1],
  });
});

it('reads versions that are too long for a double from their text', () => {
  const line = (rev, revenue) =>
    `{"id":1,"unit":"north","period":1,"revenue":${revenue},"rev":${rev}}`;
  expect(settle([line('1772409600000000001', 5), line('1772409600000000002', 2)]).cells).toEqual({
    '1 north revenue': [2, 1],
  });
});

it('counts an update as accepted, and only a repeated version as a duplicate', () => {
  expect(settle([order(1), order(2), order(1), order(2)]).events).toEqual({
    accepted: 2,
    duplicate: 2,
    rejected: {},
  });
});

it.each([true, 'true', 1, '2026-03-02T09:00:00Z'])(
  'removes a thing by a key and the mark %j',
  (gone) => {
    expect(settle([order(1, { gone: 'false' }), { id: 1, rev: 2, gone }])).toMatchObject({
      cells: {},
      reasons: [],
    });
  },
);

it('lets a thing come back after a deletion, unless that has no version', () => {
  expect(settle([{ id: 1, rev: 2, gone: true }, order(3)]).cells).toEqual({
    '1 north revenue': [5, 1],
  });
  expect(settle([{ id: 1, gone: true }, order(3)]).cells).toEqual({});
});

it('lets each metric of one version have its own event', () => {
  const long = (metric, value) => ({ id: 1, rev: 1, unit: 'north', period: 1, metric, value });
  expect(
    settle([long('revenue', 5), long('tip', 1)], { metrics: [{ id: 'revenue' }, { id: 'tip' }] })
      .cells,
  ).toEqual({
    '1 north revenue': [5, 1],
    '1 north tip': [1, 1],
  });
});

it("does not take an assignment's id for an order's", () => {
  const assignment = { id: 1, rev: 9, unit: 'north', period: 1, treatment: 1 };
  expect(settle([order(1), assignment]).cells).toEqual({
    '1 north': 'treated',
    '1 north revenue': [5, 1],
  });
});

it('moves a thing from one experiment to another', () => {
  const experiments = ['north', 'south'].map((unit) =>
    experiment({ id: unit, units: [unit, 'x'] }),
  );
  expect(
    settle([order(1), order(2, { unit: 'south' })], {}, { fields: FIELDS, experiments }).cells,
  ).toEqual({
    'south 1 south revenue': [5, 1],
  });
});

it('keeps no version from long after the end', () => {
  const { batch } = settle([order(1, { period: 100 }), order(1, { id: 2, period: 5000 })], {
    periods: { ...CLOCK, end: 10 },
  });
  expect(batch.ignored).toBe(2);
  expect(batch.versions[0].entries.length).toBe(1);
});

it('rejects a version that has no id, or that is no number and no time', () => {
  expect(settle([order(1, { id: undefined }), order('latest')]).reasons).toEqual([
    'missing-id',
    'bad-field',
  ]);
  expect(settle([order(undefined, { id: undefined })]).cells).toEqual({
    '1 north revenue': [5, 1],
  });
});

it.each(['0001-01-01T00:00:00Z', '0000-00-00 00:00:00', '1970-01-01T00:00:00Z'])(
  'takes %s for no time of deletion',
  (gone) => {
    expect(settle([order(1, { gone })]).cells).toEqual({ '1 north revenue': [5, 1] });
  },
);

it('counts the things whose versions were in different cells, in any order', () => {
  const config = configure(
    { metrics: [{ id: 'revenue', where: { revenue: { gt: 0 } } }] },
    { fields: FIELDS },
  );
  const version = fc.record({
    id: fc.nat(2),
    unit: fc.constantFrom('north', 'north', 'south'),
    period: fc.constantFrom(1, 1, 2),
    revenue: fc.nat(2),
    gone: fc.constantFrom(false, false, true),
  });
  const counts = ({ gone, revenue }) => !gone && revenue > 0;
  const notesOf = (events) =>
    fold(config, events).experiments[0].cells.flatMap(({ period, notes = new Map() }) =>
      [...notes]
        .filter(([name]) => /^(moved|tied):/.test(name))
        .sort()
        .map((note) => [period, ...note]),
    );
  const histories = fc.array(version, { maxLength: 12, size: 'max' }).chain((versions) => {
    const events = versions.map((each, rev) => ({ ...each, rev }));
    return fc.tuple(fc.constant(events), fc.shuffledSubarray(events, { minLength: events.length }));
  });
  fc.assert(
    fc.property(histories, ([events, shuffled]) => {
      const moved = [0, 1, 2]
        .map((thing) => events.filter(({ id }) => id === thing))
        .filter((own) => own.length > 0 && counts(own.at(-1)))
        .filter((own) => new Set(own.filter(counts).map((e) => e.unit + e.period)).size > 1);
      expect(notesOf(shuffled).reduce((sum, [, , count]) => sum + count, 0)).toBe(moved.length);

      const tied = (list) => list.map((each) => ({ ...each, rev: each.rev >> 2 }));
      expect(notesOf(tied(shuffled))).toEqual(notesOf(tied(events)));
    }),
    { seed: 13, numRuns: 300 },
  );
});

it.each([
  [
    { metric: 'revenue', value: 5 },
    { metric: 'wait', value: 2 },
  ],
  [{ revenue: 5 }, { wait: 2 }],
])('takes %j and %j of one version for two events, and not for a repeat', (...outcomes) => {
  const [revenue, wait] = outcomes.map((each) => ({
    id: 1,
    unit: 'north',
    period: 1,
    rev: 1,
    ...each,
  }));
  const metrics = [{ id: 'revenue' }, { id: 'wait', kind: 'mean' }];
  expect(settle([revenue, wait, wait], { metrics }).events).toEqual({
    accepted: 2,
    duplicate: 1,
    rejected: {},
  });
});
