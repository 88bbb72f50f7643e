import { BadPlace, Places } from '../../config/places.js';
import type { InputSettings } from '../../events/settings.js';
import type { Experiment } from '../../experiment/experiment.js';
import { InputError } from '../../experiment/input-error.js';
import { endOf, plannedEndOf } from '../../experiment/life.js';

export interface RangeFlags {
  readonly from?: string;
  readonly until?: string;
  readonly periods?: number;
}

/** `until` is not included. */
export interface Range {
  readonly from: number;
  readonly until: number;
}

/** The experiment's periods of which the flags cover any part. There may be none. */
export function rangeOf(
  { id, periods }: Experiment,
  input: InputSettings,
  flags: RangeFlags,
  now: number,
): Range {
  const places = new Places(periods, input);
  const position = (flag: 'from' | 'until'): number | null => {
    const place = flags[flag];
    if (place === undefined) return null;
    const found = places.position(place.toLowerCase() === 'now' ? new Date(now) : place);
    if (found instanceof BadPlace) throw new InputError(`--${flag}, for ${id}: ${found.message}`);
    return found;
  };
  const from = Math.max(periods.first, Math.floor(position('from') ?? periods.first));
  const until =
    flags.periods === undefined
      ? (position('until') ?? plannedEndOf(periods))
      : from + flags.periods;
  if (until === null) {
    throw new InputError(
      `${id} has no planned end: give --periods or --until, or set periods.count or periods.end`,
    );
  }
  return { from, until: Math.min(Math.ceil(until), endOf(periods)) };
}

export function explainEmpty({ id, periods }: Experiment, { from, until }: Range): string {
  if (from >= endOf(periods)) return `${id} has ended: its last period is ${endOf(periods) - 1}`;
  if (until <= periods.first) return `${id} has not begun by --until`;
  const end = until === plannedEndOf(periods) ? 'its planned end: give --periods' : '--until';
  return `period ${from} of ${id}, at --from, is not before ${end}`;
}
