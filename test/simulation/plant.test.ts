import { describe, expect, it } from 'vitest';
import { emptyCells, hasAssignments } from '../../src/experiment/cells.js';
import { marketplace } from '../../src/simulation/marketplace.js';
import { plantEffects } from '../../src/simulation/plant.js';
import { levelOf, pooled, trueEffect } from '../../src/simulation/truth.js';
import { cityExperiment } from '../support/city.js';

describe('planted effects', () => {
  it('add the parts due to own arm, neighbours and past arms', () => {
    const experiment = cityExperiment(1, {
      units: ['a', 'b', 'c', 'alone'],
      interference: {
        type: 'network',
        edges: [
          ['a', 'b'],
          ['b', 'a'],
          ['b', 'c'],
        ],
      },
      carryover: 2,
      metrics: [{ id: 'y' }],
    });
    const baseline = Array.from({ length: 30 }, (_, period) => emptyCells(experiment, period));
    const effects = { y: { direct: 100, spillover: 10, carryover: 1 } };
    const run = [...plantEffects(experiment, baseline, { seed: 1, effects, scale: 'absolute' })];
    const own = (period, unit) => run[period].cells.arms[unit] - 1;
    for (let t = 2; t < run.length; t++) {
      const shares = [own(t, 1), (own(t, 0) + own(t, 2)) / 2, own(t, 1), own(t, 3)];
      expect([...run[t].cells.sums]).toEqual(
        shares.map(
          (share, i) => 100 * own(t, i) + 10 * share + (own(t - 1, i) + own(t - 2, i)) / 2,
        ),
      );
      expect(trueEffect([run[t].truth[0]])).toBe(111);
    }
  });

  it('have as their truth the difference between treating all and treating none', () => {
    const metrics = [
      { id: 'revenue' },
      { id: 'orders', kind: 'count', from: 'revenue' },
      { id: 'wait', kind: 'mean' },
      { id: 'heat', kind: 'reading' },
      { id: 'basket', kind: 'ratio', numerator: 'revenue', denominator: 'orders' },
    ];
    const experiment = cityExperiment(12, { metrics });
    const baseline = [...marketplace(experiment, { seed: 1, periods: 20 })];
    const effect = { direct: 0.05, spillover: -0.2, carryover: 0.02 };
    const effects = { revenue: effect, wait: effect, heat: effect };
    const run = (probability) => {
      const design = { ...experiment.design, probability: [{ from: 0, value: probability }] };
      const planting = { seed: 1, effects, volume: { direct: 0.1 } };
      return [...plantEffects({ ...experiment, design }, baseline, planting)].slice(1);
    };
    const [all, none, mixed] = [run(1), run(0), run(0.5)];
    experiment.metrics.forEach((metric, index) => {
      const level = (world) => pooled(world.map(({ cells }) => levelOf(experiment, metric, cells)));
      const truth = trueEffect(mixed.map((period) => period.truth[index]));
      expect(truth).toBeCloseTo(level(all) - level(none), 9);
      const expected = { revenue: 1.1 * 0.87 - 1, orders: 0.1 }[metric.id] ?? -0.13;
      expect(truth / level(none)).toBeCloseTo(expected, 1);
    });
  });

  it('leave history unassigned, and can begin later', () => {
    const experiment = cityExperiment(4);
    const baseline = marketplace(experiment, { seed: 1, periods: 2, history: 1 });
    const revenue = (period) => ({ direct: period < 1 ? 0 : 3 });
    const run = plantEffects(experiment, baseline, {
      seed: 1,
      effects: { revenue },
      scale: 'absolute',
    });
    expect(
      [...run].map(({ cells, truth }) => [
        cells.period,
        hasAssignments(cells),
        trueEffect([truth[0]]),
      ]),
    ).toEqual([
      [-1, false, 0],
      [0, true, 0],
      [1, true, expect.closeTo(3, 9)],
    ]);
  });
});
