import { expect, test } from 'vitest';
import { parseConfig } from '../../src/config/parse.js';
import type { Average, Verdict } from '../../src/estimators/report.js';
import {
  formatLevel,
  formatPercent,
  formatPercentRange,
  formatSigned,
} from '../../src/page/format.js';
import { Timeline } from '../../src/experiment/timeline.js';
import { describeResult } from '../../src/page/wording.js';
import { PRICING } from '../server/serve.js';

const metrics = [{ id: 'revenue' }, { id: 'wait', kind: 'mean', goal: 'decrease', margin: 0.5 }];
const [experiment] = parseConfig({ experiments: [{ ...PRICING, metrics }] }).experiments;

function say(metric: string, verdict: Verdict, average: Partial<Average>): string {
  const unknown = { estimate: null, variance: null, interval: null, sequence: null };
  const { goal, margin } = experiment.metrics.find(({ id }) => id === metric);
  const { headline, explanation } = describeResult(
    {
      ...{ metric, contrast: 'total', goal, margin, verdict, verdictSince: 40 },
      average: { periods: 90, ...unknown, relative: unknown, ...average },
    },
    true,
    { experiment, timeline: new Timeline(null), ended: false },
  );
  return `${headline} ${explanation}`;
}

test('harm is told with its direction, size, range and since when', () => {
  const relative = { estimate: -0.0493, sequence: [-0.0651, -0.0329] };
  expect(say('revenue', 'harm', { estimate: -4.7, sequence: [-6.3, -3.1], relative })).toBe(
    'Shipping would lower revenue by about 4.9%. The best estimate is −4.7 per unit and period, and with 95% confidence the truth lies from −6.3 to −3.1 (−6.6% to −3.2%). Higher is better, so this is harm, and has been clear since period 40.',
  );
});

test('a fall in a metric that should fall is a benefit', () => {
  expect(say('wait', 'benefit', { estimate: -2, sequence: [-3, -1] })).toMatch(
    /lower wait by about 2 per event\..* Lower is better, so this is a benefit/,
  );
});

test('a clear change within the margin is not called no effect', () => {
  expect(say('wait', 'inconclusive', { estimate: 0.4, sequence: [0.2, 0.6] })).toMatch(
    /raise wait .* may be tolerable\..* Harm of up to 0.5 is tolerated/,
  );
  expect(say('wait', 'inconclusive', { estimate: 0.4, sequence: [-0.2, 1] })).toMatch(/^No clear/);
});

test.each<[Verdict, RegExp]>([
  ['invalid', /cannot be trusted.*failed checks/],
  ['collecting', /^Too early/],
])('the sentence of a result that is %s quotes no effect', (verdict, expected) => {
  const sentence = say('revenue', verdict, { estimate: -4.7, sequence: [-6.3, -3.1] });
  expect(sentence).toMatch(expected);
  expect(sentence).not.toMatch(/\d/);
});

test('no effect is rounded to 0, however small', () => {
  expect([1e-9, -0.00042, -0, 1234567.8].map(formatSigned)).toEqual([
    '+1.00e-9',
    '−0.00042',
    '0',
    '+1,234,568',
  ]);
  expect(formatPercent(0.00004)).toBe('+0.004%');
});

test('a range in percent is rounded outwards, and a level has the digits that show its change', () => {
  expect(formatPercentRange([0.00001999, 1.001])).toBe('+0.0019% to +101%');
  expect(formatPercentRange([-0.07, 0])).toBe('−7% to 0%');
  expect([0.95123, 0.95165, -12345.6].map((level) => formatLevel(level, 0.00042))).toEqual([
    '0.95123',
    '0.95165',
    '−12,345.6',
  ]);
});

test('an interval that is withheld for overlap is explained, and no effect is quoted', () => {
  const sentence = say('revenue', 'collecting', { estimate: 9.5, note: 'poor-overlap' });
  expect(sentence).toMatch(/cannot be told yet.*wrong sign.*“overlap” under Checks/);
  expect(sentence).not.toMatch(/\d/);
});

test('a verdict that outlasts its sequence says why it stands', () => {
  expect(say('revenue', 'harm', { estimate: -3, sequence: [-6.3, 0.3] })).toMatch(
    /this is harm.*verdict stands while the range for one look supports it/,
  );
});
