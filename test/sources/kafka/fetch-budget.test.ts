import { describe, expect, it } from 'vitest';
import { FetchBudget } from '../../../src/sources/kafka/fetch-budget.js';

describe('the size of fetches', () => {
  it.each([8, 150])('settles on 20,000 records of %i bytes during a backlog', (recordBytes) => {
    const budget = new FetchBudget();
    const records = () => Math.round(budget.limits(1).maxBytes / recordBytes);
    for (let fetch = 0; fetch < 10; fetch++) budget.observe(records(), true);
    expect(records()).toBe(20_000);
  });

  it('settles on the number that the store asks for', () => {
    const budget = new FetchBudget(40_000);
    const records = () => Math.round(budget.limits(1).maxBytes / 100);
    for (let fetch = 0; fetch < 10; fetch++) budget.observe(records(), true);
    expect(records()).toBe(40_000);
  });

  it('does not grow on a trickle, which would let the next burst in all at once', () => {
    const budget = new FetchBudget();
    const before = budget.limits(0);
    budget.observe(3, false);
    expect(budget.limits(0)).toEqual(before);
  });
});
