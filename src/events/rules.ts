/**
 * The settings that decide how events fold into cells. The decoder is given these and no others,
 * so two configurations with equal rules give equal cells.
 */
import type { Arms, Metric, Periods, Unit } from '../experiment/experiment.js';
import { DEFAULT_INPUT, FIELD_NAMES, type Fields, type InputSettings } from './settings.js';

/** The part of an `Experiment` that the decoder reads. */
export interface ExperimentRules {
  readonly id: string;
  readonly units: readonly Pick<Unit, 'id'>[];
  readonly periods: Omit<Periods, 'grace' | 'exclude'>;
  readonly arms: Arms | null;
  readonly outcomes: readonly string[];
  readonly metrics: readonly { readonly kind: Metric['kind']; readonly from?: string }[];
}

export interface Rules {
  readonly experiments: readonly ExperimentRules[];
  readonly fields: Fields;
  readonly input: InputSettings;
}

/** False for an outcome that only `count` metrics read: its events need no value. */
export function needsValue({ metrics }: ExperimentRules, outcome: string): boolean {
  return metrics.some(({ kind, from }) => kind !== 'count' && from === outcome);
}

/** A configuration's rules for JSON events, as plain data whose keys are in a fixed order. */
export function rulesOf({ experiments, fields, input }: Rules): Rules {
  const { decimal, dateOrder, repeatedHour, futureTolerance } = input;
  const named = FIELD_NAMES.filter((field) => fields[field] !== undefined);
  return {
    experiments: experiments.map(experimentRules),
    fields: Object.fromEntries(named.map((field) => [field, fields[field]])),
    input: { ...DEFAULT_INPUT, decimal, dateOrder, repeatedHour, futureTolerance },
  };
}

function experimentRules(experiment: ExperimentRules): ExperimentRules {
  const { id, units, arms, outcomes } = experiment;
  const { start, length, washout, cooldown, first, count, timezone, end } = experiment.periods;
  return {
    id,
    units: units.map(({ id }) => ({ id })),
    periods: { start, length, washout, cooldown, first, count, timezone, end: end ?? null },
    arms: arms && { treated: arms.treated, control: arms.control },
    outcomes,
    metrics: outcomes.map((from) => ({
      kind: needsValue(experiment, from) ? 'sum' : 'count',
      from,
    })),
  };
}
