/**
 * Finds the values that one generation counted and the next cannot read, as when a producer renamed
 * a field and the configuration followed it. Periods are compared one by one, since what the new
 * name gains in later periods would hide the loss in earlier ones.
 */
import { setImmediate } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { isVersioned } from '../events/mapping/sources.js';
import type { Generation, Listing, Unreadable } from './catalog.js';
import { FIRST_PERIOD, LAST_PERIOD, storedPeriods } from './periods.js';
import type { Queries } from './schema.js';
import { positionsOf } from './slots.js';

/** A smaller share of a metric's values is not "many". */
const NOTABLE_SHARE = 0.01;
const PERIODS_PER_TURN = 50;

/** By period: the number of assignments, then of values in each outcome's slot. */
type Census = Map<number, number[]>;

/** `next` must have read all that `current` has. `rejected` is the number of events now rejected. */
export async function findUnreadable(
  db: Queries,
  { current, slots }: Listing,
  next: Generation,
  rejected: number,
): Promise<Unreadable[]> {
  // Another id only merges events, or parts them.
  const [was, is] = [current, next].map(
    ({ reading: { how } }) => how && { ...how, fields: { ...how.fields, id: undefined } },
  );
  const reread = was !== undefined && !isDeepStrictEqual(was, is);
  const isNew = (outcome: string): boolean => !current.reading.outcomes.includes(outcome);
  const formerOutcomes = new Map(current.metrics.map(([metric, outcome]) => [metric, outcome]));
  const formerFields = new Map(
    current.metrics.map(([metric, outcome, from]) => [metric, from ?? outcome]),
  );
  // A metric that is new in name as well may have taken the place of one that has gone.
  const dropped = current.reading.outcomes.filter((name) => !next.reading.outcomes.includes(name));
  for (const [metric, outcome] of next.metrics) {
    const former = formerOutcomes.has(metric) || !isNew(outcome) ? undefined : dropped.shift();
    if (former !== undefined) formerOutcomes.set(metric, former);
  }
  // Another `where` on the same field is meant to leave values out.
  const isRenamed = ([metric, outcome, from]: Generation['metrics'][number]): boolean =>
    formerOutcomes.has(metric) && isNew(outcome) && formerFields.get(metric) !== from;
  if (!reread && !next.metrics.some(isRenamed) && next.unreadable.length === 0) return [];

  const inBoth = new Set(current.reading.units);
  const units = positionsOf(
    slots.units,
    next.reading.units.filter((unit) => inBoth.has(unit)),
  );
  const last = (next.reading.end ?? LAST_PERIOD) - 1;
  const before = await censusOf(db, current.id, units, last);
  const after = await censusOf(db, next.id, units, last);
  // These changes move, merge or ignore events, so a loss is real only if about as many are rejected.
  const placing = ({ reading: { how }, meaning }: Generation): unknown => [
    how?.fields.period,
    how?.fields.timestamp,
    how?.fields.id,
    how?.sources,
    how?.input,
    meaning.clock,
  ];
  // So do the versions that came after `current` had stopped.
  const moved =
    !isDeepStrictEqual(placing(current), placing(next)) ||
    (next.reading.how?.sources ?? []).some(isVersioned);
  const column = (outcome: string | undefined): number =>
    outcome === undefined ? NaN : 1 + slots.outcomes.indexOf(outcome);

  const subjects = [
    { metric: null, from: 0, to: 0, renamed: false },
    ...next.metrics.map((pair) => ({
      metric: pair[0],
      from: column(formerOutcomes.get(pair[0])),
      to: column(pair[1]),
      renamed: isRenamed(pair),
    })),
  ];
  return subjects.flatMap(({ metric, from, to, renamed }) => {
    const standing = next.unreadable.find((each) => each.metric === metric)?.periods ?? [];
    const counted = new Map(standing.map(([period, count]) => [period, count]));
    let all = 0;
    for (const [period, counts] of before) {
      const count = counts[from] ?? 0;
      all += count;
      // Another outcome may rightly have fewer values, but hardly none.
      const compared = renamed ? !after.get(period)?.[to] : reread && from === to;
      if (compared) counted.set(period, Math.max(count, counted.get(period) ?? 0));
    }
    const periods = [...counted]
      .map(([period, count]) => [period, count, count - (after.get(period)?.[to] ?? 0)] as const)
      .filter(([period, , lost]) => lost > 0 && period <= last)
      .sort(([a], [b]) => a - b);
    const lost = periods.reduce((sum, [, , lost]) => sum + lost, 0);
    const real = renamed || standing.length > 0 || !moved || 2 * rejected >= lost;
    return real && lost > NOTABLE_SHARE * all ? [{ metric, periods }] : [];
  });
}

async function censusOf(
  db: Queries,
  generation: string,
  units: Int32Array,
  last: number,
): Promise<Census> {
  const census: Census = new Map();
  for await (const { period, cells } of storedPeriods(
    db,
    generation,
    FIRST_PERIOD,
    last,
    units.length,
  )) {
    const counts = [cells.assignments.filter(({ unit }) => units[unit] >= 0).length];
    for (const { unit, outcome, count } of cells.totals) {
      if (units[unit] >= 0) counts[1 + outcome] = (counts[1 + outcome] ?? 0) + count;
    }
    census.set(period, counts);
    if (census.size % PERIODS_PER_TURN === 0) await setImmediate();
  }
  return census;
}
