import { parseConfig } from '../../src/config/parse.js';
import { EventDecoder } from '../../src/events/decoder.js';
import { EventBatch } from '../../src/events/folding/batch.js';
import { CellAccumulator } from '../../src/events/folding/cell-accumulator.js';

export const NOW = Date.parse('2026-03-10T00:00:00Z');
export const CLOCK = { start: '2026-03-02T00:00:00Z', length: '30m' };

export const experiment = (overrides = {}) => ({
  id: 'surge',
  units: ['north', 'south', '7'],
  design: { type: 'bernoulli', probability: 0.5 },
  periods: CLOCK,
  metrics: [{ id: 'revenue' }],
  ...overrides,
});

export const configure = (overrides = {}, top = {}) =>
  parseConfig({ experiments: [experiment(overrides)], ...top });

/** The filled cells as `experiment period unit what` to an arm's name or to [sum, count]. */
export function describeCells({ experiments }) {
  const described = {};
  for (const { experiment, cells } of experiments) {
    const prefix = experiments.length > 1 ? `${experiment.id} ` : '';
    for (const { period, arms, sums, counts } of cells) {
      experiment.units.forEach(({ id }, unit) => {
        const key = `${prefix}${period} ${id}`;
        if (arms[unit]) described[key] = [null, 'control', 'treated', 'conflict'][arms[unit]];
        experiment.outcomes.forEach((name, outcome) => {
          const cell = outcome * experiment.units.length + unit;
          if (counts[cell]) described[`${key} ${name}`] = [sums[cell], counts[cell]];
        });
      });
    }
  }
  return described;
}

/** Decodes and folds events: objects, or their text. */
export function fold(config, events) {
  const decoder = new EventDecoder(config, { now: () => NOW });
  const batch = new EventBatch();
  const rejections = events
    .map((event) =>
      decoder.decodeText(
        typeof event === 'string' || event === null || Buffer.isBuffer(event)
          ? event
          : JSON.stringify(event),
        batch,
      ),
    )
    .filter((rejection) => rejection !== null);
  const tally = new CellAccumulator(config.experiments);
  tally.fold(batch);
  const result = tally.result();
  const reasons = rejections.map(({ reason }) => reason);
  return { ...result, batch, cells: describeCells(result), rejections, reasons };
}
