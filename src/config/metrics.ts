import { quote, quoteSome } from '../events/rejection.js';
import type { Metric, Periods } from '../experiment/experiment.js';
import type { OutcomeSettings } from '../experiment/outcome.js';
import { refuse, refuseRepeatedIds, type KeyPath } from './problem.js';
import type { ExperimentEntry } from './schema/experiment.js';

type MetricEntry = ExperimentEntry['metrics'][number];

const RATIO_PARTS = ['numerator', 'denominator'] as const;
const OUTCOME_KEYS = ['where', 'default', 'scale', 'cap'] as const;

export function buildMetrics(
  entries: readonly MetricEntry[],
  periods: Periods,
  path: KeyPath,
): Metric[] {
  refuseRepeatedIds(entries, path);
  const primary = entries.find(({ role }) => role === 'primary');
  return entries.map((entry, index): Metric => {
    const { id, kind, from, goal, margin, role, maturity } = entry;
    const judging = {
      goal,
      margin: margin.size,
      ...(margin.share > 0 && { marginShare: margin.share }),
      ...(role && { role }),
      ...(maturity > 0 && { maturity }),
    };
    const at = [...path, index];
    if (primary && role === 'primary' && entry !== primary) {
      refuse(
        [...at, 'role'],
        `only one metric can be primary, and ${quote(primary.id)} is: make this one a guardrail or secondary`,
      );
    }
    if (maturity > 0 && periods.start === null) {
      refuse(
        [...at, 'maturity'],
        'a maturity needs periods.start and periods.length, which say when a period ends',
      );
    }
    if (kind !== 'ratio') {
      const stray = RATIO_PARTS.find((part) => entry[part] !== undefined);
      if (stray) refuse([...at, stray], `only a metric with kind: ratio has a ${stray}`);
      return { id, kind, ...outcomeOf(entry), ...judging };
    }
    if (from !== undefined) {
      refuse([...at, 'from'], 'a ratio is fed by its numerator and denominator, not by an outcome');
    }
    const stray = OUTCOME_KEYS.find((key) => entry[key] !== undefined);
    if (stray)
      refuse([...at, stray], `a ratio has no ${stray}: give it to its numerator or denominator`);
    const [numerator, denominator] = RATIO_PARTS.map((part) =>
      ratioPart(entry[part], entries, [...at, part]),
    );
    if (numerator === denominator) {
      refuse([...at, 'denominator'], 'expected a metric other than the numerator');
    }
    return { id, kind, numerator, denominator, ...judging };
  });
}

/** Leaves out what changes nothing, so that it starts no rebuild. */
function outcomeOf(entry: MetricEntry): OutcomeSettings {
  const { id, kind, from, where = [], scale = 1, cap } = entry;
  const isCount = kind === 'count';
  return {
    from: from ?? id,
    ...(where.length > 0 && { where }),
    ...(where.length > 0 && isCount && from === undefined && { countsEvents: true }),
    ...(entry.default !== undefined && { default: entry.default }),
    ...(scale !== 1 && !isCount && { scale }),
    ...(cap !== undefined && !isCount && { cap }),
  };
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
