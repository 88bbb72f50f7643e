/** One period's values, by unit. An absent unit is NaN. */
export type HistoryRow = Float64Array | Float32Array | Uint16Array | Uint8Array;

/**
 * The recent outcomes of one series. A period that had none is a hole. Older rows are packed into
 * pages: with few units, an array of its own costs as much as a row's values.
 */
export interface History {
  readonly oldest: number;
  readonly newest: number;
  /** Oldest first, and without gaps: the pages, then the loose rows up to `newest`. */
  readonly pages: readonly Page[];
  readonly loose: readonly (HistoryRow | undefined)[];
}

interface Page {
  /** Row after row, in the narrowest type that serves: whole numbers for counts. */
  readonly values: HistoryRow;
  /** A bit for each row that is not a hole. */
  readonly filled: number;
}

export const NO_HISTORY: History = { oldest: -Infinity, newest: -Infinity, pages: [], loose: [] };

/** A history holds about this many values at most, 32 MB, whatever the number of units. */
const MOST_VALUES = 4_000_000;
const ROWS_PER_PAGE = 16;
/** A page is kept until its last row is too old, which a short history would notice. */
const FEWEST_PAGES = 4;
/** Rounding by this share of a unit's range is far below what any forecast could make use of. */
const NEGLIGIBLE = 1e-4;

export function rowAt(
  { oldest, newest, pages, loose }: History,
  period: number,
): HistoryRow | undefined {
  if (period < oldest || period > newest) return undefined;
  const inLoose = loose.length - 1 - (newest - period);
  if (inLoose >= 0) return loose[inLoose];
  const at = pages.length * ROWS_PER_PAGE + inLoose;
  const { values, filled } = pages[Math.floor(at / ROWS_PER_PAGE)];
  const [row, units] = [at % ROWS_PER_PAGE, values.length / ROWS_PER_PAGE];
  return filled & (1 << row) ? values.subarray(row * units, (row + 1) * units) : undefined;
}

export function withRow(
  history: History,
  period: number,
  row: HistoryRow,
  wanted: number,
): History {
  const kept = Math.max(2, Math.min(wanted, Math.floor(MOST_VALUES / row.length)));
  const gap = period - history.newest;
  if (gap >= kept) return { oldest: period, newest: period, pages: [], loose: [row] };
  const oldest = Math.max(history.oldest, period - kept + 1);
  const length = period - oldest + 1;
  const loose = [...history.loose, ...new Array<undefined>(gap - 1), row].slice(-length);
  const needed = Math.ceil((length - loose.length) / ROWS_PER_PAGE);
  const pages = history.pages.slice(history.pages.length - needed);
  while (kept >= FEWEST_PAGES * ROWS_PER_PAGE && loose.length > ROWS_PER_PAGE) {
    pages.push(pageOf(loose.splice(0, ROWS_PER_PAGE), row.length));
  }
  return { oldest, newest: period, pages, loose };
}

function pageOf(rows: readonly (HistoryRow | undefined)[], units: number): Page {
  const values = new Float64Array(rows.length * units);
  let filled = 0;
  rows.forEach((row, at) => {
    if (!row) return;
    values.set(row, at * units);
    filled |= 1 << at;
  });
  return { values: narrowest(values, rows), filled };
}

function narrowest(values: Float64Array, rows: readonly (HistoryRow | undefined)[]): HistoryRow {
  let bits = 0;
  for (let at = 0; at < values.length; at++) {
    const value = values[at];
    bits |= (value & 0xffff) === value ? value : -1;
  }
  if (bits >= 0) return bits > 0xff ? new Uint16Array(values) : new Uint8Array(values);
  return survivesRounding(rows.filter((row) => row !== undefined))
    ? new Float32Array(values)
    : values;
}

/** Whether 32 bits keep how each unit varies. They do not where it varies little about a high level. */
function survivesRounding(rows: readonly HistoryRow[]): boolean {
  for (let unit = 0; unit < rows[0].length; unit++) {
    let [lowest, highest, loss] = [Infinity, -Infinity, 0];
    for (const row of rows) {
      const value = row[unit];
      if (Number.isNaN(value)) continue;
      lowest = Math.min(lowest, value);
      highest = Math.max(highest, value);
      loss = Math.max(loss, Math.abs(Math.fround(value) - value));
    }
    if (loss > 0 && !(loss < NEGLIGIBLE * (highest - lowest))) return false;
  }
  return true;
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
  let oldest: HistoryRow | undefined;
  for (let at = history.oldest; !oldest && at <= history.newest; at++) oldest = rowAt(history, at);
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
