import { describe, expect, test } from 'vitest';
import { experimentOf, resultOf, unitNames } from './panel.js';

const hourly = { periods: { length: '1h' } };
const width = ({ average: { interval } }) => interval[1] - interval[0];
const demand = ({ period, unit, treated, noise }) =>
  (100 + 10 * unit) * (1 + 0.5 * Math.sin((2 * Math.PI * period) / 24)) + treated + 5 * noise;
const spiked =
  (outcome, period, value, unit = 0) =>
  (cell) =>
    cell.period === period && cell.unit === unit ? value : outcome(cell);

describe('a lone extreme value', () => {
  const span = { from: -48, periods: 48 };
  const held = { carryover: 1, design: { type: 'bernoulli', probability: 0.5, hold: 4 } };

  test.each([
    ['twenty units', {}],
    ['one market', { units: ['city'] }],
    ['held draws', held],
  ])('costs %s under a tenth of the width, wherever it is in the history', (_, keys) => {
    const experiment = experimentOf({ ...hourly, ...keys });
    const clean = width(resultOf(experiment, demand, span));
    const spikes = [
      [-48, 1e6],
      [-47, -1e6],
      [-46, 1e4],
      [-45, 1e6],
      [-20, 1e4],
      [-5, -1e6],
    ];
    for (const [period, value] of spikes) {
      const spoiled = resultOf(experiment, spiked(demand, period, value), span);
      expect(width(spoiled)).toBeLessThan(1.1 * clean);
    }
  });

  test.each([-48, -10])('in period %i spoils neither a mean nor a count', (period) => {
    const orders = (cell) => [20 * demand(cell) + 30 * cell.noise, demand(cell)];
    for (const [kind, cell] of [
      ['mean', [1e6, 100]],
      ['count', [1e6, 1e6]],
    ]) {
      const experiment = experimentOf({ ...hourly, metrics: [{ id: 'y', kind }] });
      expect(width(resultOf(experiment, spiked(orders, period, cell), span))).toBeLessThan(
        1.1 * width(resultOf(experiment, orders, span)),
      );
    }
  });

  test('counts in its own period as itself alone, and leaves the later periods as precise', () => {
    const experiment = experimentOf(hourly);
    const [clean, spoiled] = [demand, spiked(demand, 10, 1e6)].map(
      (outcome) => resultOf(experiment, outcome, span).periods,
    );
    const later = (periods) => periods.slice(11).reduce((sum, each) => sum + each.variance, 0);
    expect(Math.abs(spoiled[10].estimate) / (1e6 / 0.5 / 20)).toBeCloseTo(1, 2);
    expect(later(spoiled)).toBeLessThan(1.05 * later(clean));
  });

  test('as a newcomer’s first value only makes it sit out a period longer', () => {
    const units = [...unitNames(19), { id: 'late', from: 10 }];
    const experiment = experimentOf({ ...hourly, units });
    expect(width(resultOf(experiment, spiked(demand, 10, 1e6, 19), span))).toBeLessThan(
      1.1 * width(resultOf(experiment, demand, span)),
    );
  });

  test('is told from a new level, which is learned', () => {
    const grown = (cell) => demand(cell) + (cell.unit === 0 && cell.period >= -30 ? 1e4 : 0);
    const { periods } = resultOf(experimentOf(), grown, { from: -48, periods: 6 });
    expect(Math.max(...periods.map(({ estimate }) => Math.abs(estimate)))).toBeLessThan(100);
  });
});

describe('history in totals', () => {
  const span = { from: -48, periods: 24 };
  const inOrders = (cell) => [demand(cell), 50];
  const totalsFirst = (cell) => (cell.period < 0 ? [demand(cell), 1] : inOrders(cell));

  test.each([[unitNames(20)], [['city']]])('teaches a sum as single orders do', (units) => {
    const experiment = experimentOf({ ...hourly, units });
    expect(resultOf(experiment, totalsFirst, span)).toEqual(resultOf(experiment, inOrders, span));
  });

  test.each(['count', 'mean'])('is no history of a %s, which it misstates', (kind) => {
    const experiment = experimentOf({ ...hourly, metrics: [{ id: 'y', kind }] });
    expect(resultOf(experiment, totalsFirst, span).warmUp).toBe(3);
  });
});
