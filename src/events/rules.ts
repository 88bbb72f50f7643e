/**
 * The settings that decide how events fold into cells. The decoder is given these and no others,
 * so two configurations with equal rules give equal cells.
 */
import { readsChances, type ChanceRules } from '../experiment/chances.js';
import type { Arms, OutcomeMetric, Periods, Unit } from '../experiment/experiment.js';
import { outcomeName, type OutcomeSettings } from '../experiment/outcome.js';
import { pathsOf, sourcesOf } from './mapping/sources.js';
import { partOf } from './mapping/surroundings.js';
import {
  DEFAULT_INPUT,
  CHANCE_FIELDS,
  FIELD_NAMES,
  type Fields,
  type InputSettings,
  type Source,
} from './settings.js';
import { tidyName } from './values/names.js';

/** The part of an `Experiment` that the decoder reads. */
export interface ExperimentRules {
  readonly id: string;
  readonly units: readonly Pick<Unit, 'id'>[];
  readonly periods: Omit<Periods, 'grace' | 'exclude'>;
  readonly arms: Arms | null;
  /** Rules as they are stored have it only where assignments bring their chances. */
  readonly design?: ChanceRules;
  readonly outcomes: readonly string[];
  readonly metrics: readonly (
    { readonly kind: 'ratio' } | (OutcomeSettings & { readonly kind: OutcomeMetric['kind'] })
  )[];
}

export interface Rules {
  readonly experiments: readonly ExperimentRules[];
  readonly fields: Fields;
  readonly input: InputSettings;
  readonly sources?: readonly Source[];
}

/** How events feed one outcome. */
export interface OutcomeRules extends OutcomeSettings {
  readonly name: string;
  /** Its position in `outcomes`. */
  readonly index: number;
  /** False if only `count` metrics read it. */
  readonly needsValue: boolean;
  readonly isAveraged: boolean;
}

export function outcomeRulesOf({ outcomes, metrics }: ExperimentRules): OutcomeRules[] {
  const readers = metrics.filter((metric) => metric.kind !== 'ratio');
  const names = readers.map(outcomeName);
  return outcomes.map((name, index) => {
    const own = readers.filter((_, at) => names[at] === name);
    const { from, where, countsEvents, default: fallback, scale, cap } = own[0];
    const needsValue = own.some(({ kind }) => kind !== 'count');
    const isAveraged = own.some(({ kind }) => kind === 'mean');
    return {
      from,
      where,
      countsEvents,
      default: fallback,
      scale,
      cap,
      name,
      index,
      needsValue,
      isAveraged,
    };
  });
}

/** False for an outcome that only `count` metrics read: its events need no value. */
export function needsValue({ metrics }: ExperimentRules, outcome: string): boolean {
  return metrics.some(
    (metric) =>
      metric.kind !== 'count' && metric.kind !== 'ratio' && outcomeName(metric) === outcome,
  );
}

/** The paths that metrics read values from, and test, and those that a logged design reads unasked. */
export function metricPathsOf({ experiments }: Pick<Rules, 'experiments'>): string[] {
  return [
    ...experiments
      .flatMap(outcomeRulesOf)
      .flatMap(({ from, where = [] }) => [from, ...where.map(({ path }) => path)]),
    ...(experiments.some(({ design }) => design?.type === 'logged') ? CHANCE_FIELDS : []),
  ];
}

export function readsKeyBy(rules: Rules, source: Source): boolean {
  const paths = [...pathsOf(rules.fields, source), ...metricPathsOf(rules)];
  return paths.some((path) => partOf(path) === 'key');
}

const partsRead = new WeakMap<Rules, ReadonlySet<string>>();

/** Which of a Kafka record's `topic`, `key`, `headers` and `timestamp` the rules depend on. */
export function partsReadBy(rules: Rules): ReadonlySet<string> {
  let parts = partsRead.get(rules);
  if (parts === undefined) {
    const sources = sourcesOf(rules);
    const paths = [
      ...sources.flatMap((each) => pathsOf(rules.fields, each)),
      ...metricPathsOf(rules),
    ];
    const topic = sources.some(({ topics }) => topics !== null) ? ['topic'] : [];
    partsRead.set(
      rules,
      (parts = new Set([...topic, ...paths.flatMap((path) => partOf(path) ?? [])])),
    );
  }
  return parts;
}

/** Whether an outcome that names no unit would also go to an experiment on another single unit. */
export function hasRival(experiment: ExperimentRules, all: readonly ExperimentRules[]): boolean {
  if (experiment.units.length > 1) return false;
  const paths = (each: ExperimentRules): string[] => outcomeRulesOf(each).map(({ from }) => from);
  const [unit, own] = [tidyName(experiment.units[0].id), paths(experiment)];
  return all.some(
    (other) =>
      other.units.length === 1 &&
      tidyName(other.units[0].id) !== unit &&
      paths(other).some((path) => own.includes(path)),
  );
}

/** A configuration's rules for JSON events, as plain data whose keys are in a fixed order. */
export function rulesOf({ experiments, fields, input, sources }: Rules): Rules {
  const { decimal, dateOrder, repeatedHour, futureTolerance, epochTimes } = input;
  const named = FIELD_NAMES.filter((field) => fields[field] !== undefined);
  return {
    experiments: experiments.map(experimentRules),
    fields: Object.fromEntries(named.map((field) => [field, fields[field]])),
    input: {
      ...DEFAULT_INPUT,
      decimal,
      dateOrder,
      repeatedHour,
      futureTolerance,
      ...(epochTimes === 'local' && { epochTimes }),
    },
    ...(sources && { sources }),
  };
}

function experimentRules(experiment: ExperimentRules): ExperimentRules {
  const { id, units, arms, outcomes, design } = experiment;
  const { start, length, washout, cooldown, first, count, timezone, end } = experiment.periods;
  const { clock, assignmentLead } = experiment.periods;
  return {
    id,
    units: units.map(({ id }) => ({ id })),
    periods: {
      start,
      length,
      washout,
      cooldown,
      first,
      count,
      timezone,
      end: end ?? null,
      // Left out at their defaults, so that saying those starts no rebuild.
      ...(clock === 'local' && { clock }),
      ...(assignmentLead ? { assignmentLead } : {}),
    },
    arms: arms && {
      treated: arms.treated,
      control: arms.control,
      ...(arms.named && { named: arms.named }),
    },
    ...(design &&
      readsChances(design) && {
        design: { type: design.type, of: design.of, eligibility: design.eligibility },
      }),
    outcomes,
    metrics: outcomeRulesOf(experiment).map((rules) => {
      const { from, where, countsEvents, default: fallback, scale, cap } = rules;
      const kind = rules.isAveraged ? 'mean' : rules.needsValue ? 'sum' : 'count';
      return { kind, from, where, countsEvents, default: fallback, scale, cap };
    }),
  };
}
