import { quote, Rejection } from '../events/rejection.js';
import type { EventSettings } from '../events/settings.js';
import { TimeZone } from '../events/values/time-zone.js';
import { parseTimestamp } from '../events/values/timestamp.js';
import { InputError } from '../experiment/input-error.js';

/** The instant of `--as-of`. Without an offset, it is read in the experiments' time zone. */
export function readAsOf(text: string, { experiments, input }: EventSettings): number {
  if (/^\s*-?\d{1,7}\s*$/.test(text)) {
    throw new InputError(
      "--as-of takes a time such as 2026-03-02T00:00:00Z, not a period's number",
    );
  }
  const stamp = parseTimestamp(text, input.dateOrder);
  if (stamp instanceof Rejection) throw new InputError(`--as-of: ${stamp.message}`);
  if (stamp.kind === 'instant') return stamp.time;
  const zones = experiments.map(({ periods }) => new TimeZone(periods.timezone));
  const [time = stamp.time, ...others] = zones.flatMap((zone) => [
    zone.earlier(stamp.time),
    zone.later(stamp.time),
  ]);
  if (others.every((other) => other === time)) return time;
  throw new InputError(
    `--as-of: ${quote(text)} is not one instant in the experiments' periods.timezone: add its offset`,
  );
}
