/** When a time zone's clocks change. */
import { Info } from 'luxon';
import { DAY, MINUTE } from './durations.js';
import { recent } from './memo.js';

/** A zone's rules are slow to ask, so they are probed at this step. No offset has lasted less. */
const PROBE = 6 * DAY;
const SPAN = 64 * PROBE;
const CACHED_SPANS = 4096;

export interface ClockChange {
  readonly at: number;
  /** How far the clocks go forward; negative if they go back. */
  readonly shift: number;
}

const spans = new Map<string, ClockChange[]>();

/** How far the zone's clocks are ahead of UTC. */
export function offsetAt(zone: string, time: number): number {
  return Math.round(Info.normalizeZone(zone).offset(time) * MINUTE);
}

/** The changes after `from`, up to and including `to`, in order. */
export function clockChanges(zone: string, from: number, to: number): ClockChange[] {
  const changes: ClockChange[] = [];
  for (let span = Math.floor(from / SPAN); span * SPAN < to; span++) {
    changes.push(...recent(spans, `${zone} ${span}`, () => probe(zone, span), CACHED_SPANS));
  }
  return changes.filter(({ at }) => from < at && at <= to);
}

function probe(zone: string, span: number): ClockChange[] {
  const changes: ClockChange[] = [];
  let before = offsetAt(zone, span * SPAN);
  for (let time = span * SPAN; time < (span + 1) * SPAN; time += PROBE) {
    const after = offsetAt(zone, time + PROBE);
    if (after === before) continue;
    let [low, high] = [time, time + PROBE];
    while (high - low > MINUTE) {
      const middle = low + Math.floor((high - low) / MINUTE / 2) * MINUTE;
      if (offsetAt(zone, middle) === before) low = middle;
      else high = middle;
    }
    changes.push({ at: high, shift: after - before });
    before = after;
  }
  return changes;
}
