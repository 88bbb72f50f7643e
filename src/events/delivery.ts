import type { EventBatch } from './batch.js';
import type { Notation, RecordReader } from './fields.js';
import type { Name } from './names.js';
import { isMissing, parseNumber } from './number.js';
import { quote, Rejection } from './rejection.js';
import type { Route } from './route.js';
import type { MappedEvent } from './schema.js';
import { MAX_VALUE } from './settings.js';
import type { Placement } from './calendar.js';

/** A part of an event that could not be used, as the fields that would send it again. */
export interface FailedPart {
  readonly rejection: Rejection;
  readonly fields: Partial<MappedEvent>;
}

/** Null for an empty field. Words such as `NA` and `none` are names like any other. */
export function present<T extends Name>(field: T | null | undefined): T | null {
  if (typeof field !== 'string') return field ?? null;
  return field.charCodeAt(0) > 32 || field.trim() !== '' ? field : null;
}

function looksNumeric(value: unknown): boolean {
  return typeof value === 'number' || (typeof value === 'string' && /^[-\d.,\s]+$/.test(value));
}

function readValue(value: unknown, outcome: string, notation: Notation): number | Rejection {
  let number: number | Rejection;
  if (typeof value === 'number') number = value;
  else if (isMissing(value)) {
    return new Rejection('missing-value', `the outcome ${quote(outcome)} has no value`);
  } else if (typeof value === 'string') {
    number = parseNumber(value, notation.decimal);
    if (typeof number !== 'number' && /^\s*(?:true|false|yes|no)\s*$/i.test(value)) {
      number = /[ty]/i.test(value) ? 1 : 0;
    }
  } else if (typeof value === 'boolean' || typeof value === 'bigint') number = Number(value);
  else number = new Rejection('bad-value', `${quote(value)} is not a number`);

  if (typeof number !== 'number') {
    return new Rejection(number.reason, `the outcome ${quote(outcome)}: ${number.message}`);
  }
  if (Math.abs(number) <= MAX_VALUE) return number;
  return new Rejection(
    'bad-value',
    `the outcome ${quote(outcome)}: ${quote(value)} is not a number within ±${MAX_VALUE}`,
  );
}

/** One event on its way into a batch: its assignment, and an outcome for each metric it feeds. */
export class Delivery<R> {
  readonly unit: Name | null;
  readonly metric: Name | null;
  /** The number of parts that were used. */
  used = 0;
  failed: FailedPart[] | null = null;
  leftOut = false;
  /** The row of the first outcome that was added; -1 if none. */
  leadRow = -1;
  /** Why an experiment that has the event's unit and outcome could not place it in time. */
  untimely: Rejection | null = null;
  readonly #id: string | null;
  #placedBy: Route | null = null;
  #placement: Placement | Rejection | null = null;

  constructor(
    readonly event: MappedEvent,
    readonly record: R,
    readonly reader: RecordReader<R>,
    readonly batch: EventBatch,
    readonly now: number,
  ) {
    this.unit = present(event.unit);
    this.metric = present(event.metric);
    this.#id = isMissing(event.id) ? null : String(event.id).trim();
  }

  fail(rejection: Rejection, fields: Partial<MappedEvent>): void {
    (this.failed ??= []).push({ rejection, fields });
  }

  /** Whether the event is from `periods.end` on. If its time cannot be read, it is not. */
  hasEnded(route: Route): boolean {
    const end = route.experiment.periods.end ?? null;
    if (end === null) return false;
    const placement = this.#place(route);
    return !(placement instanceof Rejection) && placement.period >= end;
  }

  /** Whether every experiment that could have wanted the event has ended, as holds if none exists. */
  isAfterTheEnd(routes: readonly Route[]): boolean {
    const fitting = routes.filter((route) => this.#fits(route));
    return (fitting.length > 0 ? fitting : routes).every((route) => this.hasEnded(route));
  }

  #fits(route: Route): boolean {
    if (route.findUnit(this.unit) === undefined) return false;
    if (present(this.event.treatment) !== null) return true;
    if (this.metric !== null) return route.outcomes.find(this.metric) !== undefined;
    return route.experiment.outcomes.some(
      (name) => this.reader.outcome(this.record, name) !== undefined,
    );
  }

  /** Adds the event's outcomes. Does nothing if they do not fit the experiment. */
  addOutcomes(route: Route, unit: number): void {
    if (this.metric !== null) {
      const outcome = route.outcomes.find(this.metric);
      if (outcome !== undefined) this.#addOutcome(route, unit, outcome, this.event.value);
      return;
    }
    const { outcomes } = route.experiment;
    for (let outcome = 0; outcome < outcomes.length; outcome++) {
      const value = this.reader.outcome(this.record, outcomes[outcome]);
      if (!isMissing(value)) this.#addOutcome(route, unit, outcome, value);
      else if (value !== undefined) this.#noteBlank(route, unit, outcome);
    }
  }

  /** Call after `addOutcomes`. */
  addAssignment(route: Route, unit: number, treatment: Name): void {
    const placement = this.#place(route);
    if (placement instanceof Rejection) return this.fail(placement, { treatment });
    const untimely = route.calendar.checkAssignment(placement, this.now);
    // Tables often mark the rows from before the start as control. Those rows are history.
    if (untimely?.reason === 'before-start' && this.used > 0) return;
    const arm = untimely ?? route.findArm(treatment);
    if (typeof arm !== 'number') return this.fail(arm, { treatment });
    this.batch.in(route.experiment, placement.period).addAssignment(unit, arm);
    this.used++;
  }

  #place(route: Route): Placement | Rejection {
    if (this.#placedBy !== route || this.#placement === null) {
      this.#placedBy = route;
      this.#placement = route.calendar.place(this.event, this.reader.notation);
    }
    return this.#placement;
  }

  #addOutcome(route: Route, unit: number, outcome: number, given: unknown): void {
    const { experiment } = route;
    const metric = experiment.outcomes[outcome];
    const placement = this.#place(route);
    if (placement instanceof Rejection) return this.#failOutcome(placement, route, metric, given);
    const untimely = route.calendar.checkOutcome(placement, this.now);
    if (untimely !== null) return this.#failOutcome(untimely, route, metric, given);
    const needed = route.needsValue[outcome];
    const value =
      needed || looksNumeric(given) ? readValue(given, metric, this.reader.notation) : null;
    if (needed && value instanceof Rejection) return this.#failOutcome(value, route, metric, given);

    this.used++;
    if (placement.leftOut) {
      this.leftOut = true;
      return;
    }
    const id = this.#id === null ? null : route.hashId(this.#id, unit, outcome);
    const cell = outcome * experiment.units.length + unit;
    const events = this.batch.in(experiment, placement.period);
    if (typeof value !== 'number') events.noteValueless(metric);
    const row = events.addOutcome(cell, typeof value === 'number' ? value : 0, id);
    if (this.leadRow < 0) this.leadRow = row;
  }

  #noteBlank(route: Route, unit: number, outcome: number): void {
    const placement = this.#place(route);
    if (placement instanceof Rejection || placement.leftOut) return;
    this.batch.blanks.push({
      experiment: route.experiment,
      period: placement.period,
      unit,
      outcome,
    });
  }

  #failOutcome(rejection: Rejection, route: Route, metric: string, value: unknown): void {
    // An experiment without a clock is not one that an unaddressed, stamped outcome was meant for.
    if (rejection.reason === 'no-clock' && present(this.event.experiment) === null) {
      this.untimely = rejection;
    } else {
      const kept = typeof value === 'object' && value !== null ? quote(value) : value;
      this.fail(rejection, { experiment: route.experiment.id, metric, value: kept });
    }
  }
}
