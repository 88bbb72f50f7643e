import fc from 'fast-check';
import { expect, it } from 'vitest';
import { FIELD_NAMES } from '../../src/events/settings.js';
import { analyzeEvents } from '../../src/monitor/analyze.js';
import { configure, NOW } from '../events/setup.js';

const analysis = { adjustment: 'none', variance: 'upper' };
const config = configure({ units: ['a', 'b'], analysis });

it('analyses objects and their text alike, and says which it rejected', () => {
  const events = [
    { unit: 'a', period: 0, treatment: 1, revenue: 10 },
    '{"unit":"b","timestamp":"2026-03-02T00:10:00Z","treatment":0}',
    { unit: 'b', timestamp: new Date('2026-03-02T00:10:00Z'), revenue: 4 },
    { unit: 'c', period: 0, revenue: 1 },
  ];
  const rejected = [];
  const report = analyzeEvents(config, events, { onRejection: (event) => rejected.push(event) });
  // (10 / 0.5 - 4 / 0.5) / 2 units
  expect(report.experiments[0].results[0].average.estimate).toBeCloseTo(6, 12);
  expect(report.events).toEqual({ accepted: 3, duplicate: 0, rejected: { 'unknown-unit': 1 } });
  expect(rejected).toMatchObject([{ index: 3, reason: 'unknown-unit' }]);
});

it('counts every event once and reports no NaN, whatever its fields hold', () => {
  const good = {
    experiment: 'surge',
    unit: 'a',
    period: 1,
    timestamp: '2026-03-02T00:40:00Z',
    treatment: 1,
    metric: 'revenue',
    value: 2,
    id: 1,
  };
  const anything = fc.oneof(
    fc.anything({ withBigInt: true, withDate: true, withNullPrototype: true, maxDepth: 1 }),
    fc.string({ unit: fc.constantFrom(...'0123456789-+.,:/ TZe'), maxLength: 25 }),
    fc.constant(undefined),
  );
  const event = fc
    .dictionary(fc.constantFrom(...FIELD_NAMES, 'revenue'), anything, { maxKeys: 3 })
    .map((damage) => ({ ...good, ...damage }));
  fc.assert(
    fc.property(
      fc.array(fc.oneof(event, event, anything), { maxLength: 40, size: 'max' }),
      (events) => {
        const report = analyzeEvents(config, events, { now: () => NOW });
        const { accepted, duplicate, ignored = 0, rejected } = report.events;
        expect(
          Object.values(rejected).reduce(
            (sum, count) => sum + count,
            accepted + duplicate + ignored,
          ),
        ).toBe(
          events.flatMap((each) =>
            Array.isArray(each) && each.length > 0 ? Array.from(each, () => 1) : 1,
          ).length,
        );
        expect(JSON.parse(JSON.stringify(report))).toEqual(
          JSON.parse(
            JSON.stringify(report, (_, value) =>
              typeof value === 'number' && !Number.isFinite(value) ? 'not finite' : value,
            ),
          ),
        );
      },
    ),
    { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 150) },
  );
});
