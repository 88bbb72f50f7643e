/** What was read from one event, in the user's own terms. */
import { hasSources } from '../../events/mapping/sources.js';
import { excerpt, quote, Rejection } from '../../events/rejection.js';
import type { TracedPart } from '../../events/routing/trace.js';
import { FIELD_NAMES, type EventSettings } from '../../events/settings.js';
import { armIndexOf, armNamesOf } from '../../experiment/arms.js';
import type { Experiment, OutcomeMetric } from '../../experiment/experiment.js';
import { outcomeName } from '../../experiment/outcome.js';
import type { TracedEvent } from '../../sources/tracer.js';

const SHOWN_LENGTH = 300;

export interface Example {
  readonly origin: string;
  readonly text: string;
  /** Counted from 1. Null if none matched, or there are no `sources`. */
  readonly source: number | null;
  readonly result: 'accepted' | 'ignored' | 'rejected';
  /** For an event that is not accepted. */
  readonly why: readonly string[];
  /** Those that it has, as it has them. */
  readonly fields: Readonly<Record<string, unknown>>;
  readonly readings: readonly ExampleReading[];
}

/** What one experiment took from the event. */
export interface ExampleReading {
  readonly experiment: string;
  readonly unit?: string;
  readonly period?: number;
  readonly arm?: string;
  /** A metric's value, or in words why it has none. Empty for an event that is only an assignment. */
  readonly metrics: Readonly<Record<string, number | string>>;
}

export function exampleOf(event: TracedEvent, settings: EventSettings): Example {
  const { origin, source, result, parts, deleted } = event;
  const fields: [string, unknown][] = FIELD_NAMES.map((name) => [name, event.fields?.[name]]);
  fields.push(['version', event.givenVersion()], ['deleted', deleted || undefined]);
  return {
    origin,
    text: excerpt(event.text().replace(/\s+/g, ' '), SHOWN_LENGTH),
    source: source !== null && hasSources(settings) ? source + 1 : null,
    result: result instanceof Rejection ? 'rejected' : result,
    why: whyNot(event),
    fields: Object.fromEntries(
      fields
        .filter(([, value]) => (value ?? '') !== '')
        .map(([name, value]) => [name, shown(name, value)]),
    ),
    readings: settings.experiments.flatMap((experiment) => {
      const own = parts.filter((part) => part.experiment === experiment.id);
      return own.length > 0 ? readingOf(experiment, own) : [];
    }),
  };
}

function shown(name: string, value: unknown): unknown {
  if (value instanceof Date) return value.toJSON();
  // The parts of an id are joined by a control character.
  if (name === 'id' && typeof value === 'string') return value.replaceAll('\u001f', ' + ');
  return typeof value === 'object' ? quote(value) : value;
}

function whyNot(event: TracedEvent): string[] {
  const { result, source, parts } = event;
  if (result instanceof Rejection) return [`${result.reason}: ${result.message}`];
  if (result === 'accepted') return [];
  if (source === null) return event.misses().map((miss, index) => `source ${index + 1} ${miss}`);
  return parts.length > 0
    ? ["it passes no metric's where"]
    : ['no metric wants it, or it is from after periods.end'];
}

function readingOf(experiment: Experiment, parts: readonly TracedPart[]): ExampleReading {
  const { id, metrics } = experiment;
  const placed = parts.find((part) => part.kind !== 'fails-where');
  const assignment = parts.find((part) => part.kind === 'assignment');
  const outcomes = parts.filter((part) => part.kind !== 'assignment');
  const valueOf = (metric: OutcomeMetric): number | string => {
    const part = outcomes.find(({ outcome }) => outcome === outcomeName(metric));
    if (part === undefined) return `this event has no ${quote(metric.from)}`;
    if (part.kind === 'fails-where') return 'fails its where';
    if (part.kind === 'left-out') return 'left out, in a washout or cooldown';
    return metric.kind === 'count' ? 1 : (part.value ?? 1);
  };
  const own = outcomes.length > 0 ? metrics.filter((metric) => metric.kind !== 'ratio') : [];
  return {
    experiment: id,
    unit: placed?.unit,
    period: placed?.period,
    arm: assignment && armNamesOf(experiment)[armIndexOf(assignment.arm)],
    metrics: Object.fromEntries(own.map((metric) => [metric.id, valueOf(metric)])),
  };
}
