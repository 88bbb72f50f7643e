/** The settings that are baked into cells as events fold, and so cannot change for carried cells. */
import { formatDuration } from '../config/duration.js';
import type { ExperimentRules } from '../events/rules.js';
import { DEFAULT_ARMS, foldName } from '../events/values/names.js';
import { namedArms } from '../experiment/arms.js';
import { clockOf } from '../experiment/clock.js';
import type { Periods } from '../experiment/experiment.js';

const CLOCK_SETTINGS = ['start', 'length', 'first', 'washout', 'cooldown', 'timezone'] as const;
type ClockSettings = Pick<Periods, (typeof CLOCK_SETTINGS)[number] | 'clock'>;

export interface Meaning {
  /** How timestamps became periods. Null if they never could. `clock` is absent unless local. */
  readonly clock: ClockSettings | null;
  /** Every name that each arm has had. `more` is for the arms after the first two, if there are any. */
  readonly arms: {
    readonly treated: Names;
    readonly control: Names;
    readonly more?: readonly Names[];
  };
}

type Names = readonly string[];

function byArm({ control, treated, more = [] }: Meaning['arms']): Names[] {
  return [control, treated, ...more];
}

/** The meaning of cells folded under `experiment`, and before that under `earlier`. */
export function meaningOf(experiment: ExperimentRules, earlier?: Meaning): Meaning {
  const { start, length, first, washout, cooldown, timezone, clock } = experiment.periods;
  const before = earlier ? byArm(earlier.arms) : [];
  const [control, treated, ...more] = namedArms(experiment.arms ?? DEFAULT_ARMS).map(
    ({ values }, arm) => [...new Set([...(before.at(arm) ?? []), ...values.map(foldName)])],
  );
  return {
    clock:
      start === null || length === null
        ? (earlier?.clock ?? null)
        : {
            start,
            length,
            first,
            washout,
            cooldown,
            timezone,
            ...(clock === 'local' && { clock }),
          },
    arms: { treated, control, ...(more.length > 0 && { more }) },
  };
}

/** Each way in which `experiment` would misread cells up to period `last` with this meaning, in words. */
export function conflictingSettings(
  stored: Meaning,
  experiment: ExperimentRules,
  last = Infinity,
): string[] {
  const { clock, arms } = meaningOf(experiment);
  const found: string[] = [];
  for (const key of CLOCK_SETTINGS) {
    if (stored.clock && clock && stored.clock[key] !== clock[key]) {
      found.push(`periods.${key} was ${show(stored.clock, key)} and is now ${show(clock, key)}`);
    }
  }
  if (stored.clock && clock && stored.clock.clock !== clock.clock && hasMoved(stored.clock, last)) {
    found.push(
      `periods.clock was ${stored.clock.clock ?? 'elapsed'} and is now ${clock.clock ?? 'elapsed'}`,
    );
  }
  const [before, after] = [byArm(stored.arms), byArm(arms)];
  if (after.length < before.length) {
    found.push(`arms: there were ${before.length} and there are now ${after.length}`);
  }
  const placeOf = (arm: number): string =>
    arm === 0
      ? 'control'
      : before.length + after.length > 4
        ? `arm ${arm} after control`
        : 'treated';
  after.forEach((names, is) => {
    for (const name of names) {
      const was = before.findIndex((earlier, arm) => arm !== is && earlier.includes(name));
      if (was < 0) continue;
      found.push(`arms: ${JSON.stringify(name)} was ${placeOf(was)} and is now ${placeOf(is)}`);
    }
  });
  return found;
}

/** Whether the two clocks end some period of the experiment, up to `last`, at different instants. */
function hasMoved(settings: ClockSettings, last: number): boolean {
  const anchors = clockOf({ ...settings, clock: 'local' })?.anchors ?? [];
  return anchors.some(({ period }) => period > settings.first && period <= last + 1);
}

function show(clock: ClockSettings, key: keyof ClockSettings): string {
  const value = clock[key];
  if (typeof value !== 'number' || key === 'first') return String(value);
  if (key === 'start') return new Date(value).toISOString();
  return formatDuration(value);
}
