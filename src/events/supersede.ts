/**
 * Keeps each thing's highest version, and turns a change of it into rows for the cells: one that
 * takes the old value out, and one that puts the new value in. The entries of a thing are totally
 * ordered, so the order of arrival leaves no trace.
 */
import { NOTES } from '../experiment/notes.js';
import { EventBatch, type FoldableEvents, type Versions } from './batch.js';
import { unitKeysOf } from './route.js';
import {
  ABSENT,
  CARRIED,
  COUNTED,
  DOUBLES,
  FAILS_WHERE,
  FLAGS,
  HIGH,
  INTEGERS,
  LOW,
  MAJOR,
  MINOR,
  OUTCOME_SHIFT,
  PERIOD,
  STATE_BITS,
  TIED,
  UNIT,
  VALUE,
  type Entries,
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
    if (state !== COUNTED && state !== ABSENT) return;
    const unit = positions.get(list.doubles[at * DOUBLES + UNIT]);
    if (unit === undefined) return;
    const events = batch.in(experiment, list.integers[at * INTEGERS + PERIOD]);
    const value = state === COUNTED ? list.doubles[at * DOUBLES + VALUE] : null;
    events.addChange(outcome * experiment.units.length + unit, value, sign);
    if (flags & TIED) events.note(NOTES.tied(experiment.outcomes[outcome]), sign);
  }

  for (let next = 0; next < entries.length; next++) {
    const flags = entries.integers[next * INTEGERS + FLAGS];
    const outcome = flags >>> OUTCOME_SHIFT;
    let at = latest.find(
      entries.integers[next * INTEGERS + LOW],
      entries.integers[next * INTEGERS + HIGH],
    );
    let [wins, tied] = [true, 0];
    if (at >= 0) {
      const order =
        compare(entries, next, list, at, MAJOR) || compare(entries, next, list, at, MINOR);
      if (order < 0) continue;
      if (order === 0) {
        const kept = list.integers[at * INTEGERS + FLAGS];
        const rank = kept & CARRIED ? 0 : breakTie(entries, next, list, at);
        tied = rank !== 0 && speaks(flags) && speaks(kept) ? TIED : kept & TIED;
        wins = rank > 0;
        if (!wins && tied === (kept & TIED)) continue;
      }
      count(at, outcome, -1);
    }
    if (wins) at = latest.put(entries, next);
    const place = at * INTEGERS + FLAGS;
    list.integers[place] = (list.integers[place] & STATE_BITS) | tied;
    count(at, outcome, 1);
    changes?.copy(changes.add(), list, at);
  }
  return batch.periods;
}

/** Equal versions disagree only if both speak of the outcome: each metric may have an event of its own. */
function speaks(flags: number): boolean {
  return (flags & STATE_BITS) === COUNTED || (flags & STATE_BITS) === FAILS_WHERE;
}

function compare(a: Entries, i: number, b: Entries, j: number, place: number): number {
  const [x, y] = [a.doubles[i * DOUBLES + place], b.doubles[j * DOUBLES + place]];
  return Number(x > y) - Number(x < y);
}

/** As among ids without a version, the larger value counts. */
function breakTie(a: Entries, i: number, b: Entries, j: number): number {
  return (
    (a.integers[i * INTEGERS + FLAGS] & STATE_BITS) -
      (b.integers[j * INTEGERS + FLAGS] & STATE_BITS) ||
    compare(a, i, b, j, VALUE) ||
    a.integers[i * INTEGERS + PERIOD] - b.integers[j * INTEGERS + PERIOD] ||
    compare(a, i, b, j, UNIT)
  );
}
