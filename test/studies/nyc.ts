import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';

const ZONES = 40;
const HOURS = 336;
const HOUR = 3_600_000;
const STARTS = {
  first: Date.parse('2025-01-01T00:00:00Z'),
  last: Date.parse('2025-02-01T00:00:00Z') - HOURS * HOUR,
};

/** Trips by hour in the 40 busiest taxi zones of January 2025, for its first or last two weeks. */
export function readNyc(folder: string, weeks: keyof typeof STARTS = 'first') {
  const read = (name) => parse(readFileSync(join(folder, name)), { from_line: 2 }) as string[][];
  const rows = read('nyc_hourly_demand.csv');
  const totals = new Map<string, number>();
  for (const [, zone, trips] of rows) totals.set(zone, (totals.get(zone) ?? 0) + Number(trips));
  const units = [...totals.keys()].sort((a, b) => totals.get(b) - totals.get(a)).slice(0, ZONES);

  const baseline = Array.from({ length: HOURS }, (_, period) => ({
    period,
    arms: new Uint8Array(ZONES),
    sums: new Float64Array(ZONES),
    counts: new Float64Array(ZONES),
  }));
  for (const [hour, zone, trips] of rows) {
    const cells = baseline[(Date.parse(`${hour.replace(' ', 'T')}Z`) - STARTS[weeks]) / HOUR];
    const unit = units.indexOf(zone);
    if (!cells || unit < 0) continue;
    cells.sums[unit] += Number(trips);
    cells.counts[unit]++;
  }
  const edges = read('nyc_adjacency.csv').filter((edge) =>
    edge.every((zone) => units.includes(zone)),
  );
  return { units: clustered(units, edges), edges, baseline };
}

/** Each zone that is still free, busiest first, forms a cluster with up to three free neighbours. */
function clustered(units: string[], edges: string[][]) {
  const clusterOf = new Map<string, string>();
  for (const unit of units) {
    if (clusterOf.has(unit)) continue;
    const neighbours = edges.filter((edge) => edge.includes(unit)).flat();
    const free = [...new Set([unit, ...neighbours])].filter((zone) => !clusterOf.has(zone));
    for (const zone of free.slice(0, 4)) clusterOf.set(zone, unit);
  }
  return units.map((id) => ({ id, cluster: clusterOf.get(id), group: clusterOf.get(id) }));
}
