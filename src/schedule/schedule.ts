/** The schedule, as the library offers it to a service. */
import type { Config } from '../config/config.js';
import { describeUnknownUnit, indexUnits } from '../config/units.js';
import { quote, quoteSome } from '../events/rejection.js';
import { MAX_PERIOD } from '../events/settings.js';
import type { Experiment } from '../experiment/experiment.js';
import { InputError } from '../experiment/input-error.js';
import { periodAt } from '../experiment/schedule.js';
import { Assigner, type Arm, type Assignment } from './assigner.js';
import { diceOf } from './dice.js';
import { jsonEvents } from './formats.js';
import { outletsOf } from './outlets.js';
import { AssignmentWriter } from './writer.js';

export interface ScheduleOptions {
  /** The secret: whoever has it knows every arm to come. */
  readonly seed: string;
  /** Needed if the configuration has several. */
  readonly experiment?: string;
  /** For `events`: the topic that they will be sent to, where sources name topics. */
  readonly topic?: string;
  /** For `events`: the source that is to read them, counted from 1, where several could. */
  readonly source?: number;
}

/** An arm is null where the unit or the period is outside the experiment. A time is a `Date` or epoch milliseconds. */
export interface Schedule {
  /** Whether the experiment lists the unit. Asking for another's arm is an error. */
  has(unit: string | number): boolean;
  armIn(unit: string | number, period: number): Arm | null;
  /** By default, now. */
  armAt(unit: string | number, time?: Date | number): Arm | null;
  periodAt(time?: Date | number): number;
  assignments(period: number): Assignment[];
  /** The period's assignments, as events that the monitor reads under this configuration. */
  events(period: number): Record<string, unknown>[];
}

export function createSchedule(config: Config, options: ScheduleOptions): Schedule {
  const experiment = onlyExperiment(config, options.experiment);
  const assigner = new Assigner(experiment, diceOf(options.seed, experiment.id));
  const units = indexUnits(experiment.units);
  let toEvent: ((assignment: Assignment) => string) | undefined;

  const schedule: Schedule = {
    has: (unit) => units.find(unit) !== undefined,
    armIn(unit, period) {
      const index = units.find(unit);
      if (index !== undefined) return assigner.armOf(index, checked(period));
      throw new InputError(`${experiment.id}: ${describeUnknownUnit(unit + '', experiment.units)}`);
    },
    armAt: (unit, time) => schedule.armIn(unit, schedule.periodAt(time)),
    periodAt(time = Date.now()) {
      const instant = time instanceof Date ? time.getTime() : time;
      if (!Number.isFinite(instant)) {
        throw new InputError(`expected a Date or epoch milliseconds, found ${quote(instant)}`);
      }
      const period = periodAt(experiment.periods, instant);
      if (period !== null) return period;
      throw new InputError(
        `a time needs periods.start and periods.length, which ${experiment.id} lacks: ask by period`,
      );
    },
    assignments: (period) => [...assigner.between(checked(period), period + 1)],
    events(period) {
      // Arms can be asked for even under a configuration whose events cannot be written.
      const write = (toEvent ??= eventWriter(config, experiment, options));
      return schedule
        .assignments(period)
        .map((each) => JSON.parse(write(each)) as Record<string, unknown>);
    },
  };
  return schedule;
}

function eventWriter(
  config: Config,
  experiment: Experiment,
  { topic, source }: ScheduleOptions,
): (assignment: Assignment) => string {
  const outlets = outletsOf(config, experiment, { topic, source });
  const writer = new AssignmentWriter<string>(config, jsonEvents);
  return (assignment) => writer.write(experiment, outlets, assignment).event;
}

function onlyExperiment({ experiments }: Config, id: string | undefined): Experiment {
  const chosen = experiments.filter((each) => id === undefined || each.id === id);
  if (chosen.length === 1) return chosen[0];
  const known = quoteSome(experiments.map((each) => each.id)) || 'none';
  const fault = id === undefined ? 'name an experiment' : `there is no experiment ${quote(id)}`;
  throw new InputError(`${fault}: the configuration has ${known}`);
}

function checked(period: number): number {
  if (Number.isInteger(period) && Math.abs(period) <= MAX_PERIOD) return period;
  throw new InputError(
    `the period ${quote(period)} is not a whole number within ±${MAX_PERIOD}: periodAt gives that of a time`,
  );
}
