import { describe, expect, it } from 'vitest';
import { TREATED } from '../../src/experiment/cells.js';
import { createAssigner } from '../../src/simulation/assignment.js';
import { createRandom } from '../../src/simulation/random.js';
import { cityExperiment } from '../support/city.js';

const DRAWS = 20_000;

function rows(design, periods) {
  const assign = createAssigner(cityExperiment(4, { design }), createRandom(1));
  return Array.from({ length: periods }, (_, period) =>
    Array.from(assign(period), (arm) => Number(arm === TREATED)).join(''),
  );
}

describe('drawn assignments', () => {
  const coins = (rate, treated) => rate ** treated * (1 - rate) ** (4 - treated);

  it.each([
    [{ type: 'bernoulli', probability: 0.3 }, (k) => coins(0.3, k)],
    [{ type: 'cluster', probability: 0.3 }, (k) => 0.3 * coins(1, k) + 0.7 * coins(0, k)],
    [
      { type: 'two-stage', probability: 0.3, high: 0.9, low: 0.2 },
      (k) => 0.3 * coins(0.9, k) + 0.7 * coins(0.2, k),
    ],
    [{ type: 'complete', treated: 2 }, (k) => (k === 2 ? 1 / 6 : 0)],
  ])('follow the law of %o', (design, law) => {
    const drawn = rows(design, DRAWS);
    for (let pattern = 0; pattern < 16; pattern++) {
      const row = pattern.toString(2).padStart(4, '0');
      const chance = law(row.replaceAll('0', '').length);
      const share = drawn.filter((other) => other === row).length / DRAWS;
      expect(Math.abs(share - chance)).toBeLessThanOrEqual(4 * Math.sqrt(chance / DRAWS));
    }
  });

  it('read a ramp at the period of the draw, and keep the draw', () => {
    const probability = [
      { from: 0, value: 0 },
      { from: 1, value: 1 },
    ];
    expect(rows({ type: 'bernoulli', probability, hold: 2 }, 3)).toEqual(['0000', '0000', '1111']);
  });
});

describe('random numbers', () => {
  it('depend on the seed and the stream alone', () => {
    const first = (seed, stream) => createRandom(seed, stream).uniform();
    expect(first(1, 'a')).toBe(first(1, 'a'));
    expect(new Set([first(1, 'a'), first(1, 'b'), first(2 ** 32 + 1, 'a')]).size).toBe(3);
  });
});
