/**
 * Keeps each thing's highest version, and turns a change of it into rows for the cells: one that
 * takes the old value out, and one that puts the new value in. The entries of a thing are totally
 * ordered, so the order of arrival leaves no trace.
 */
import { NOTES } from '../../experiment/notes.js';
import { EventBatch, type FoldableEvents, type Versions } from '../folding/batch.js';
import { unitKeysOf } from '../routing/route.js';
import {
  CARRIED,
  COUNTED,
  DOUBLES,
  FAILS_WHERE,
  FLAGS,
  HIGH,
  INTEGERS,
  isInCell,
  LOW,
  MAJOR,
  MINOR,
  MOVED,
  OUTCOME_SHIFT,
  PERIOD,
  REMEMBERS_CELL,
  STATE_BITS,
  TIED,
  UNIT,
  VALUE,
  type VersionEntries,
  type VersionList,
  type VersionTable,
} from './version-list.js';

/** `latest` must have what is known of these things. Each entry that it takes is added to `changes`. */
export function supersede(
  { experiment, entries }: Versions,
  latest: VersionTable,
  changes?: VersionList,
): readonly FoldableEvents[] {
  const batch = new EventBatch();
  const { list } = latest;
  const { positions } = unitKeysOf(experiment);

  function count(at: number, outcome: number, sign: 1 | -1): void {
    const flags = list.integers[at * INTEGERS + FLAGS];
    const state = flags & STATE_BITS;
    if (!isInCell(flags)) return;
    const unit = positions.get(list.doubles[at * DOUBLES + UNIT]);
    if (unit === undefined) return;
    const events = batch.in(experiment, list.integers[at * INTEGERS + PERIOD]);
    const value = state === COUNTED ? list.doubles[at * DOUBLES + VALUE] : null;
    events.addChange(outcome * experiment.units.length + unit, value, sign);
    if (flags & TIED) events.note(NOTES.tied(experiment.outcomes[outcome]), sign);
    if (flags & MOVED && value !== null)
      events.note(NOTES.moved(experiment.outcomes[outcome]), sign);
  }

  for (let next = 0; next < entries.length; next++) {
    const flags = entries.integers[next * INTEGERS + FLAGS];
    const outcome = flags >>> OUTCOME_SHIFT;
    let at = latest.find(
      entries.integers[next * INTEGERS + LOW],
      entries.integers[next * INTEGERS + HIGH],
    );
    if (at < 0) {
      at = latest.put(entries, next);
      list.integers[at * INTEGERS + FLAGS] &= STATE_BITS;
    } else {
      const kept = list.integers[at * INTEGERS + FLAGS];
      const order =
        compare(entries, next, list, at, MAJOR) || compare(entries, next, list, at, MINOR);
      if (order <= 0 && kept & CARRIED) continue;
      const rank = order || breakTie(entries, next, list, at);
      const disagrees = order === 0 && rank !== 0 && speaks(flags) && speaks(kept);
      const hadCell = isInCell(kept) || (kept & REMEMBERS_CELL) !== 0;
      const moves = hadCell && isInCell(flags) && compareCells(entries, next, list, at) !== 0;
      const winner = rank > 0 ? flags : kept;
      const merged =
        (winner & STATE_BITS) |
        (disagrees ? TIED : order > 0 ? 0 : kept & TIED) |
        (moves ? MOVED : kept & MOVED) |
        (!isInCell(winner) && (hadCell || isInCell(flags)) ? REMEMBERS_CELL : 0);
      if (rank <= 0 && merged === kept) continue;

      count(at, outcome, -1);
      const [cells, cell] =
        isInCell(flags) && (rank > 0 || !hadCell) ? [entries, next] : [list, at];
      const period = cells.integers[cell * INTEGERS + PERIOD];
      const unit = cells.doubles[cell * DOUBLES + UNIT];
      if (rank > 0) list.copy(at, entries, next);
      list.integers[at * INTEGERS + FLAGS] = merged;
      list.integers[at * INTEGERS + PERIOD] = period;
      list.doubles[at * DOUBLES + UNIT] = unit;
    }
    count(at, outcome, 1);
    changes?.copy(changes.add(), list, at);
  }
  return batch.periods;
}

/** Equal versions disagree only if both speak of the outcome: each metric may have an event of its own. */
function speaks(flags: number): boolean {
  return (flags & STATE_BITS) === COUNTED || (flags & STATE_BITS) === FAILS_WHERE;
}

function compare(
  a: VersionEntries,
  i: number,
  b: VersionEntries,
  j: number,
  place: number,
): number {
  const [x, y] = [a.doubles[i * DOUBLES + place], b.doubles[j * DOUBLES + place]];
  return Number(x > y) - Number(x < y);
}

function compareCells(a: VersionEntries, i: number, b: VersionEntries, j: number): number {
  return (
    a.integers[i * INTEGERS + PERIOD] - b.integers[j * INTEGERS + PERIOD] ||
    compare(a, i, b, j, UNIT)
  );
}

/** As among ids without a version, the larger value counts. */
function breakTie(a: VersionEntries, i: number, b: VersionEntries, j: number): number {
  const [x, y] = [a.integers[i * INTEGERS + FLAGS], b.integers[j * INTEGERS + FLAGS]];
  const byState = (x & STATE_BITS) - (y & STATE_BITS);
  if (byState !== 0 || !isInCell(x)) return byState;
  return compare(a, i, b, j, VALUE) || compareCells(a, i, b, j);
}
