/** The recent outcomes of one series, by unit. A period that had none is a hole; an absent unit is NaN. */
export interface History {
  readonly newest: number;
  /** Oldest first. */
  readonly rows: readonly (Float64Array | undefined)[];
}

export const NO_HISTORY: History = { newest: -Infinity, rows: [] };

/** A history holds at most this many values, 32 MB, whatever the number of units. */
const MOST_VALUES = 4_000_000;

export function rowAt({ newest, rows }: History, period: number): Float64Array | undefined {
  const at = rows.length - 1 - (newest - period);
  return at >= 0 && at < rows.length ? rows[at] : undefined;
}

export function withRow(
  history: History,
  period: number,
  row: Float64Array,
  wanted: number,
): History {
  const kept = Math.max(2, Math.min(wanted, Math.floor(MOST_VALUES / row.length)));
  const gap = period - history.newest;
  if (gap >= kept) return { newest: period, rows: [row] };
  const rows = history.rows.slice(Math.max(0, history.rows.length + gap - kept));
  for (let hole = 1; hole < gap; hole++) rows.push(undefined);
  rows.push(row);
  return { newest: period, rows };
}

/**
 * By unit, the weighted mean at the same point of the last cycles, nearest first in `weights`;
 * undefined if none of them is held.
 */
export function profileAt(
  history: History,
  period: number,
  cycle: number,
  weights: readonly number[],
): Float64Array | undefined {
  let profile: Float64Array | undefined;
  let total = 0;
  for (let back = 0; back < weights.length; back++) {
    const row = rowAt(history, period - (back + 1) * cycle);
    if (!row || !(weights[back] > 0)) continue;
    total += weights[back];
    if (!profile) {
      profile = new Float64Array(row);
      continue;
    }
    // A unit's mean stops at the cycle in which it joined.
    const share = weights[back] / total;
    for (let unit = 0; unit < row.length; unit++) {
      if (!Number.isNaN(row[unit])) profile[unit] += share * (row[unit] - profile[unit]);
    }
  }
  return profile;
}

/** Weights for the last cycles by how closely they ran like this one: a Sunday finds Saturday. */
export function likenessOf(history: History, cycle: number, cycles: number): number[] {
  const oldest = history.rows.find((row) => row !== undefined);
  const distances = Array.from({ length: cycles }, (_, back) => {
    let [squares, compared] = [0, 0];
    for (const period of [history.newest, history.newest - 1]) {
      const [now, then] = [rowAt(history, period), rowAt(history, period - (back + 1) * cycle)];
      if (!now || !then || !oldest) continue;
      for (let unit = 0; unit < now.length; unit++) {
        // All cycles are compared on the same units: those that have been there throughout.
        if (!Number.isNaN(now[unit] + oldest[unit])) squares += (now[unit] - then[unit]) ** 2;
      }
      compared++;
    }
    return compared > 0 ? squares / compared : Infinity;
  });
  const nearest = Math.min(...distances);
  return distances.map((distance) => (distance === nearest ? 1 : (nearest / distance) ** 2));
}
