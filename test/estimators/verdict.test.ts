import { expect, test } from 'vitest';
import { boundsFrom } from '../../src/estimators/inference/margin.js';
import { verdictOf } from '../../src/estimators/inference/verdict.js';

test.each([
  ['inconclusive', [-5, 1], [-4, -1], 0, 'inconclusive'],
  ['harm', [-5, 1], [-4, -1], 0, 'harm'],
  ['harm', [-5, 1], [-4, -1], 2, 'inconclusive'],
  ['harm', [-4, 2], [-3, 1], 0, 'inconclusive'],
  ['harm', [-1, 5], [1, 4], 0, 'inconclusive'],
  ['harm', [1, 5], [2, 4], 0, 'benefit'],
  ['benefit', [-1, 5], [1, 4], 0, 'benefit'],
  ['benefit', null, null, 0, 'collecting'],
  ['invalid', [-1, 5], [1, 4], 0, 'inconclusive'],
] as const)(
  'after %s, the sequence %j with the interval %j and a margin of %i gives %s',
  (standing, sequence, interval, margin, verdict) => {
    const [always, once] = [sequence, interval].map(
      (each) => each && boundsFrom(each, { goal: 'increase', margin }),
    );
    expect(verdictOf(standing, always, once)).toBe(verdict);
  },
);
