import { quote, quoteSome } from '../events/rejection.js';
import type { Metric } from '../experiment/experiment.js';
import { refuse, refuseRepeatedIds, type KeyPath } from './problem.js';
import type { ExperimentEntry } from './schema/experiment.js';

type MetricEntry = ExperimentEntry['metrics'][number];

const RATIO_PARTS = ['numerator', 'denominator'] as const;

export function buildMetrics(entries: readonly MetricEntry[], path: KeyPath): Metric[] {
  refuseRepeatedIds(entries, path);
  return entries.map((entry, index): Metric => {
    const { id, kind, from, goal, margin } = entry;
    const at = [...path, index];
    if (kind !== 'ratio') {
      const stray = RATIO_PARTS.find((part) => entry[part] !== undefined);
      if (stray) refuse([...at, stray], `only a metric with kind: ratio has a ${stray}`);
      return { id, kind, from: from ?? id, goal, margin };
    }
    if (from !== undefined) {
      refuse([...at, 'from'], 'a ratio is fed by its numerator and denominator, not by an outcome');
    }
    const [numerator, denominator] = RATIO_PARTS.map((part) =>
      ratioPart(entry[part], entries, [...at, part]),
    );
    if (numerator === denominator) {
      refuse([...at, 'denominator'], 'expected a metric other than the numerator');
    }
    return { id, kind, numerator, denominator, goal, margin };
  });
}

function ratioPart(id: string | undefined, entries: readonly MetricEntry[], path: KeyPath): string {
  const totals = entries
    .filter(({ kind }) => kind !== 'mean' && kind !== 'ratio')
    .map((entry) => entry.id);
  if (id !== undefined && totals.includes(id)) return id;
  refuse(
    path,
    `expected the id of a sum, count or reading metric (${quoteSome(totals) || 'there is none'}), ` +
      (id === undefined ? 'but it is missing' : `found ${quote(id)}`),
  );
}
