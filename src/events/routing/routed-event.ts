import { CONTROL } from '../../experiment/cells.js';
import { EVER, NOTES } from '../../experiment/notes.js';
import { UNCOUNTED, type EventBatch } from '../folding/batch.js';
import type { Mapping } from '../mapping/mapping.js';
import type { Placement } from '../placing/placement.js';
import { quote, Rejection } from '../rejection.js';
import type { OutcomeRules } from '../rules.js';
import type { MappedEvent } from '../schema.js';
import type { Name } from '../values/names.js';
import { isMissing } from '../values/number.js';
import { looksNumeric, valueOf } from '../values/value.js';
import type { Thing } from '../versions/thing.js';
import { ABSENT, COUNTED, FAILS_WHERE } from '../versions/version-list.js';
import { chanceOf, isIneligible } from './chance.js';
import type { Route } from './route.js';
import type { TracedPart } from './trace.js';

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

export function idOf({ id }: MappedEvent): string | null {
  return isMissing(id) ? null : String(id).trim();
}

const NO_OUTCOMES: readonly number[] = [];

/** One event on its way into a batch: its assignment, and an outcome for each metric it feeds. */
export class RoutedEvent<R> {
  readonly unit: Name | null;
  readonly metric: Name | null;
  readonly treatment: Name | null;
  /** The number of parts that were used. */
  used = 0;
  failed: FailedPart[] | null = null;
  leftOut = false;
  /** The row of the first outcome that was added; -1 if none. */
  leadRow = -1;
  /** Why an experiment that has the event's unit and outcome could not place it in time. */
  untimely: Rejection | null = null;
  /** Set if the event is a version of a thing. Its outcomes then go there, and not to the cells. */
  thing: Thing | null = null;
  /** Collects the parts, if anyone is to see them. */
  trace: TracedPart[] | null = null;
  private readonly id: string | null;
  private placedBy: Route | null = null;
  private placement: Placement | Rejection | null = null;
  private isOnlyAssignment = false;

  constructor(
    readonly event: MappedEvent,
    readonly record: R,
    readonly mapping: Mapping<R>,
    readonly batch: EventBatch,
    readonly now: number,
  ) {
    this.unit = present(event.unit);
    this.metric = present(event.metric);
    this.treatment = present(event.treatment);
    this.id = idOf(event);
  }

  fail(rejection: Rejection, fields: Partial<MappedEvent>): void {
    (this.failed ??= []).push({ rejection, fields });
  }

  /** The periods from `periods.end` to the event's own, both included. 0 if its time cannot be read. */
  periodsPastEnd(route: Route): number {
    const end = route.experiment.periods.end ?? null;
    if (end === null) return 0;
    const placement = this.place(route);
    return placement instanceof Rejection ? 0 : Math.max(0, placement.period - end + 1);
  }

  /** Whether every experiment that could have wanted the event has ended, as holds if none exists. */
  isAfterTheEnd(routes: readonly Route[]): boolean {
    const fitting = routes.filter(
      (route) =>
        route.findUnit(this.unit) !== undefined &&
        (this.treatment !== null || route.rules.some((rules) => this.mentions(route, rules))),
    );
    return (fitting.length > 0 ? fitting : routes).every((route) => this.periodsPastEnd(route) > 0);
  }

  /** The outcome's field; undefined if it is not there, or the event names another metric. */
  given(route: Route, rules: OutcomeRules): unknown {
    if (this.metric === null) return this.mapping.get(this.record, rules.from);
    return route.outcomes.find(this.metric)?.includes(rules.index)
      ? (this.event.value ?? null)
      : undefined;
  }

  /** Whether the event is about the outcome, be its value empty or its `where` not met. */
  mentions(route: Route, rules: OutcomeRules): boolean {
    return this.given(route, rules) !== undefined || this.implies(route, rules);
  }

  /** Whether the event has something for the outcome, if it meets the `where`. */
  offers(route: Route, rules: OutcomeRules): boolean {
    const given = this.given(route, rules);
    return (
      (this.metric === null ? !isMissing(given) : given !== undefined) || this.implies(route, rules)
    );
  }

  passes({ where }: OutcomeRules): boolean {
    return where === undefined || this.mapping.passes(this.record, where);
  }

  /** Adds the event's outcomes. Does nothing if they do not fit the experiment. */
  addOutcomes(route: Route, unit: number): void {
    const named = this.metric === null ? null : (route.outcomes.find(this.metric) ?? NO_OUTCOMES);
    const before = this.used;
    for (const rules of route.rules) {
      const isNamed = named?.includes(rules.index) ?? false;
      const given =
        named === null
          ? this.mapping.get(this.record, rules.from)
          : isNamed
            ? this.event.value
            : undefined;
      const hasValue = !isMissing(given);
      const offered = hasValue || isNamed || this.implies(route, rules);
      if (!this.passes(rules)) {
        if (offered) this.turnAway(route, unit, rules);
      } else if (offered)
        this.addOutcome(route, unit, rules, hasValue ? given : (rules.default ?? given));
      else if (given !== undefined) this.noteBlank(route, unit, rules);
    }
    if (route.means.length > 0 && named === null) this.noteAbsences(route, unit);
    if (this.used > before && route.hasRival && this.unit === null) {
      if (present(this.event.experiment) === null) this.note(route, NOTES.shared);
    }
  }

  /** Whether the event says that the experiment tossed no coin. The unit is then untreated. */
  isIneligible({ chanceRules }: Route): boolean {
    return chanceRules !== null && isIneligible(this.record, this.mapping, chanceRules);
  }

  /** Call after `addOutcomes`. Only an ineligible unit's event may lack a treatment. */
  addAssignment(route: Route, unit: number, treatment: Name | null): void {
    const placement = this.place(route);
    if (placement instanceof Rejection) return this.fail(placement, { treatment });
    const untimely = route.calendar.checkAssignment(placement, this.now);
    // Tables often mark the rows from before the start as control. Those rows are history.
    if (untimely?.reason === 'before-start' && this.used > 0) return;
    const isTossed = treatment !== null && !this.isIneligible(route);
    const arm = untimely ?? (isTossed ? route.findArm(treatment) : CONTROL);
    if (typeof arm !== 'number') return this.fail(arm, { treatment });
    const events = this.batch.in(route.experiment, placement.period);
    const rules = route.chanceRules;
    if (rules === null) events.addAssignment(unit, arm);
    else
      events.addAssignment(
        unit,
        arm,
        isTossed ? chanceOf(this.record, this.mapping, rules, arm) : 0,
      );
    if (this.isOnlyAssignment) route.calendar.noter?.noteAssignment(events, placement);
    this.trace?.push({ kind: 'assignment', ...route.describe(unit, placement), arm });
    this.used++;
  }

  /** Marks the event's period, for a check. */
  noteEverywhere(routes: readonly Route[], name: string): void {
    for (const route of routes) if (route.findUnit(this.unit) !== undefined) this.note(route, name);
  }

  /** Whether the event feeds the outcome without having its field: by a `default`, or as one to count. */
  private implies(route: Route, { countsEvents, default: fallback, where }: OutcomeRules): boolean {
    if (!countsEvents && (fallback === undefined || this.metric !== null)) return false;
    if ((this.treatment === null && !this.isIneligible(route)) || this.metric !== null) return true;
    // An event that is only an assignment is no order.
    const paths = countsEvents ? (where ?? []).map(({ path }) => path) : [];
    return this.hasAny(route.paths) || this.hasAny(paths);
  }

  private hasOutcome(route: Route): boolean {
    return (
      this.metric !== null ||
      this.hasAny(route.paths) ||
      route.rules.some((rules) => this.implies(route, rules) && this.passes(rules))
    );
  }

  private hasAny(paths: readonly string[], except?: string): boolean {
    return paths.some((path) => path !== except && !isMissing(this.mapping.get(this.record, path)));
  }

  private place(route: Route): Placement | Rejection {
    if (this.placedBy !== route || this.placement === null) {
      this.placedBy = route;
      const assigns = this.treatment !== null || this.isIneligible(route);
      this.isOnlyAssignment = assigns && !this.hasOutcome(route);
      this.placement = this.isOnlyAssignment
        ? route.calendar.placeAssignment(this.event, this.mapping.notation)
        : route.calendar.place(this.event, this.mapping.notation);
    }
    return this.placement;
  }

  private placeOutcome(route: Route): Placement | Rejection {
    const placement = this.place(route);
    if (placement instanceof Rejection) return placement;
    return route.calendar.checkOutcome(placement, this.now) ?? placement;
  }

  /** The period in which an outcome of the event would count; null if none. */
  private periodOf(route: Route): number | null {
    const placement = this.placeOutcome(route);
    return placement instanceof Rejection || placement.leftOut ? null : placement.period;
  }

  private addOutcome(route: Route, unit: number, rules: OutcomeRules, given: unknown): void {
    const { experiment } = route;
    const placement = this.placeOutcome(route);
    if (placement instanceof Rejection) return this.failOutcome(placement, route, rules, given);
    const read =
      rules.needsValue || looksNumeric(given) ? valueOf(given, rules, this.mapping.notation) : null;
    if (rules.needsValue && read instanceof Rejection)
      return this.failOutcome(read, route, rules, given);
    const value = typeof read === 'number' ? read : null;

    this.used++;
    this.trace?.push({
      kind: placement.leftOut ? 'left-out' : 'outcome',
      ...route.describe(unit, placement),
      outcome: rules.name,
      value,
    });
    if (placement.leftOut) {
      this.leftOut = true;
      return;
    }
    const cell = rules.index * experiment.units.length + unit;
    const events = this.batch.in(experiment, placement.period);
    if (value === null) events.noteValueless(rules.name);
    route.calendar.noter?.noteOutcome(events, placement);
    const noter = this.mapping.noterFor(route.rules);
    noter.noteTested(events, this.record, rules.index);
    if (this.metric === null) noter.noteFed(events, this.record, rules.index);
    noter.noteRead(events, this.record);
    if (this.thing !== null) {
      this.thing.say(rules.index, COUNTED, placement.period, unit, value ?? 0);
      // This row only tells a repeated version from a new one.
      if (this.leadRow < 0)
        this.leadRow = events.addOutcome(
          cell,
          UNCOUNTED,
          this.thing.hashVersion(route, rules.index),
        );
      return;
    }
    const id = this.id === null ? null : route.hashId(this.id, unit, rules.index);
    const row = events.addOutcome(cell, value ?? 0, id);
    if (this.leadRow < 0) this.leadRow = row;
  }

  /** An id is remembered even so: if another event with it passes, the thing has changed. */
  private turnAway(route: Route, unit: number, { index, name }: OutcomeRules): void {
    const { experiment } = route;
    this.trace?.push({ kind: 'fails-where', experiment: experiment.id, outcome: name });
    this.thing?.say(index, FAILS_WHERE);
    const period = this.periodOf(route);
    if (period === null) return;
    const events = this.batch.in(experiment, period);
    this.mapping.noterFor(route.rules).noteTested(events, this.record, index);
    if (this.thing !== null || this.id === null) return;
    events.addOutcome(
      index * experiment.units.length + unit,
      UNCOUNTED,
      route.hashId(this.id, unit, index),
    );
  }

  private noteBlank(route: Route, unit: number, { index }: OutcomeRules): void {
    const period = this.periodOf(route);
    if (period === null) return;
    this.batch.blanks.push({ experiment: route.experiment, period, unit, outcome: index });
  }

  /** A mean leaves out the events that lack its value, which is wrong if they stand for zeros. */
  private noteAbsences(route: Route, unit: number): void {
    const period = this.periodOf(route);
    if (period === null) return;
    const events = this.batch.in(route.experiment, period);
    for (const { rules, accompanied, bare } of route.means) {
      if (!this.passes(rules)) continue;
      const hasOthers = this.hasAny(route.paths, rules.from);
      if (!isMissing(this.given(route, rules))) {
        if (hasOthers) events.note(accompanied, EVER);
      } else if (hasOthers || this.treatment === null) {
        if (!hasOthers) events.note(bare);
        if (this.thing !== null) this.thing.say(rules.index, ABSENT, period, unit);
        else {
          const id = this.id === null ? null : route.hashId(`${this.id}\0`, unit, rules.index);
          events.addAbsence(rules.index * route.experiment.units.length + unit, id);
        }
      }
    }
  }

  private note(route: Route, name: string): void {
    const period = this.periodOf(route);
    if (period !== null) this.batch.in(route.experiment, period).note(name, EVER);
  }

  private failOutcome(
    rejection: Rejection,
    route: Route,
    { from }: OutcomeRules,
    value: unknown,
  ): void {
    // An experiment without a clock is not one that an unaddressed, stamped outcome was meant for.
    if (rejection.reason === 'no-clock' && present(this.event.experiment) === null) {
      this.untimely = rejection;
      return;
    }
    const experiment = route.experiment.id;
    if (
      this.failed?.some(({ fields }) => fields.experiment === experiment && fields.metric === from)
    )
      return;
    const kept = typeof value === 'object' && value !== null ? quote(value) : value;
    this.fail(rejection, { experiment, metric: from, value: kept });
  }
}
