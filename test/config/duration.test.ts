import { expect, test } from 'vitest';
import { formatDuration, parseDuration } from '../../src/config/duration.js';

test.each([
  ['0', 0],
  ['250ms', 250],
  ['1.5h', 5_400_000],
  ['1h30m', 5_400_000],
  [' 1 Hour 30 mins ', 5_400_000],
  ['PT1H30M', 5_400_000],
  ['2w', 1_209_600_000],
])('%j is %i ms', (text, milliseconds) => {
  expect(parseDuration(text)).toBe(milliseconds);
  expect(parseDuration(formatDuration(milliseconds))).toBe(milliseconds);
});

test.each(['', '30', '1h30', '-5m', '1M', '1 month', 'P1M', 'P', 'PT-5M', '1,5h', '99999w'])(
  '%j is refused rather than guessed at',
  (text) => expect(parseDuration(text)).toBeNull(),
);
