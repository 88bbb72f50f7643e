/** The recent outcomes of one series, by unit. A period that had none is a hole. */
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

/** By unit, the mean at the same point of the last few cycles; undefined if none is held. */
export function profileAt(
  history: History,
  period: number,
  cycle: number,
  cycles: number,
): Float64Array | undefined {
  let profile: Float64Array | undefined;
  let count = 0;
  for (let back = 1; back <= cycles; back++) {
    const row = rowAt(history, period - back * cycle);
    if (!row) continue;
    profile ??= new Float64Array(row.length);
    count++;
    for (let unit = 0; unit < row.length; unit++)
      profile[unit] += (row[unit] - profile[unit]) / count;
  }
  return profile;
}
