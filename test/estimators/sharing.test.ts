import { expect, test } from 'vitest';
import { estimateAll, Estimator } from '../../src/estimators/estimator.js';
import { diagnose } from '../../src/estimators/overlap/diagnosis.js';
import { assembleReport } from '../../src/estimators/report.js';
import { experimentOf, panel, TEXTBOOK } from './panel.js';

/** Changes all that can be changed, and fails if it meets one object twice. */
function scramble(value, seen = new Set()) {
  expect(seen.has(value)).toBe(false);
  seen.add(value);
  for (const [key, each] of Object.entries(value)) {
    if (typeof each === 'object' && each !== null) scramble(each, seen);
    value[key] = -1;
  }
  if (Array.isArray(value)) value.push(-1);
}

test.each([{}, TEXTBOOK])(
  'scrambling what an analysis gave changes no other result: %j',
  (analysis) => {
    const experiment = experimentOf({
      analysis,
      periods: { exclude: [{ from: 20, until: 22, reason: 'outage' }] },
      metrics: [{ id: 'y' }, { id: 'mean', kind: 'mean', from: 'y' }],
    });
    const cells = panel(experiment, ({ treated, noise }) => 5 + treated + noise).toSpliced(30, 1);
    const expected = structuredClone(estimateAll(experiment, cells));
    const diagnosis = structuredClone(diagnose(experiment));
    scramble(estimateAll(experiment, cells));
    scramble(diagnose(experiment));

    const estimator = new Estimator(experiment);
    const rows = cells.map((period) => {
      scramble([estimator.fork().advance(period), estimator.summary()]);
      const row = estimator.advance(period);
      const kept = structuredClone(row);
      scramble([row, estimator.summary(), estimator.summary()]);
      return kept;
    });
    const summary = estimator.summary();
    scramble(assembleReport(summary, rows));
    expect(assembleReport(summary, rows)).toEqual(expected);
    expect(estimateAll(experiment, cells)).toEqual(expected);
    expect(diagnose(experiment)).toEqual(diagnosis);
  },
);
