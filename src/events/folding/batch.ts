import { UNHEARD } from '../../experiment/chances.js';
import type { ExperimentRules } from '../rules.js';
import { VersionList, type VersionEntries } from '../versions/version-list.js';
import type { IdHash } from './id-hash.js';

/** A row's integers: the next row of its period, its cell, its flags, and its id's hash. */
export const NEXT = 0;
export const CELL = 1;
export const FLAGS = 2;
export const ID_LOW = 3;
export const ID_HIGH = 4;
export const ROW_WIDTH = 5;
export const END = -1;

/** Flags. An assignment has its arm in the lowest byte, which is 0 for an outcome. */
export const ARM_BITS = 0xff;
export const HAS_ID = 0x100;
/** The one outcome of its event that decides whether the event counts as a duplicate. */
export const LEADS_EVENT = 0x200;
/** The row takes out what an earlier one put in. */
export const RETRACTS = 0x400;
/** The row counts an event that lacked the value. */
export const ABSENCE = 0x800;

/** The value of a row that only has its id remembered. Any other value is larger, and so replaces it. */
export const UNCOUNTED = -Infinity;

export const NO_OUTCOMES: ReadonlySet<string> = new Set();

/** The rows of all of a batch's periods, so that a period with few events costs little. */
export class Rows {
  length = 0;
  integers: Int32Array;
  values: Float64Array;

  constructor(capacity: number) {
    this.integers = new Int32Array(capacity * ROW_WIDTH);
    this.values = new Float64Array(capacity);
  }

  add(): number {
    if (this.length === this.values.length) {
      const { integers, values } = this;
      this.integers = new Int32Array(2 * integers.length);
      this.integers.set(integers);
      this.values = new Float64Array(2 * values.length);
      this.values.set(values);
    }
    return this.length++;
  }
}

/** A batch's events in one period of one experiment: a linked list of rows. */
export class PeriodEvents {
  hasAssignments = false;
  hasOutcomes = false;
  /** The rows that have an id. */
  ids = 0;
  /** The outcomes, read only by `count` metrics, that came without a usable value. */
  valueless: ReadonlySet<string> = NO_OUTCOMES;
  /** See `PeriodCells.notes`. */
  notes: Map<string, number> | null = null;
  firstRow = END;

  constructor(
    readonly experiment: ExperimentRules,
    readonly period: number,
    readonly rows: Rows,
  ) {}

  /** The row's value is the chance. */
  addAssignment(unit: number, arm: number, chance: number = UNHEARD): void {
    this.hasAssignments = true;
    const row = this.addRow(unit, arm);
    this.rows.values[row] = chance;
  }

  /** Returns the row. `cell` is `outcome * units + unit`. */
  addOutcome(cell: number, value: number, id: IdHash | null): number {
    this.hasOutcomes ||= value !== UNCOUNTED;
    const row = this.addRow(cell, 0, id);
    this.rows.values[row] = value;
    return row;
  }

  /** `id` must differ from that of any value. */
  addAbsence(cell: number, id: IdHash | null): void {
    this.addRow(cell, ABSENCE, id);
  }

  /** Puts a thing's value in a cell, or takes it out. Null is an absence. */
  addChange(cell: number, value: number | null, sign: 1 | -1): void {
    this.hasOutcomes = true;
    const row = this.addRow(cell, (value === null ? ABSENCE : 0) | (sign < 0 ? RETRACTS : 0));
    this.rows.values[row] = value ?? 0;
  }

  note(name: string, count = 1): void {
    (this.notes ??= new Map()).set(name, (this.notes.get(name) ?? 0) + count);
  }

  noteValueless(outcome: string): void {
    if (!this.valueless.has(outcome)) this.valueless = new Set([...this.valueless, outcome]);
  }

  private addRow(cell: number, flags: number, id: IdHash | null = null): number {
    const row = this.rows.add();
    const { integers } = this.rows;
    integers[row * ROW_WIDTH + NEXT] = this.firstRow;
    integers[row * ROW_WIDTH + CELL] = cell;
    integers[row * ROW_WIDTH + FLAGS] = id === null ? flags : flags | HAS_ID;
    if (id !== null) {
      this.ids++;
      integers[row * ROW_WIDTH + ID_LOW] = id.low;
      integers[row * ROW_WIDTH + ID_HIGH] = id.high;
    }
    this.firstRow = row;
    return row;
  }
}

/** An outcome's field that was there, but empty. It adds nothing to its cell. */
export interface Blank {
  readonly experiment: ExperimentRules;
  readonly period: number;
  readonly unit: number;
  readonly outcome: number;
}

/** What folding reads of a period's events, and of a batch: plain data. */
export interface FoldableEvents extends Pick<
  PeriodEvents,
  | 'experiment'
  | 'period'
  | 'firstRow'
  | 'hasAssignments'
  | 'hasOutcomes'
  | 'ids'
  | 'valueless'
  | 'notes'
> {
  readonly rows: Pick<Rows, 'integers' | 'values'>;
}

/** A batch's versions of things, in one experiment. They reach the cells through `supersede`. */
export interface Versions {
  readonly experiment: ExperimentRules;
  readonly entries: VersionEntries;
}

export interface FoldableBatch extends Pick<
  EventBatch,
  'usable' | 'ignored' | 'leftOut' | 'blanks'
> {
  readonly periods: readonly FoldableEvents[];
  readonly versions: readonly Versions[];
}

/** Decoded events, not yet checked for duplicates. It is independent of any stored state. */
export class EventBatch {
  /** Events that were not rejected. Less the duplicates that folding finds, they are the accepted. */
  usable = 0;
  /** Events that are neither usable nor rejected, as they are not for a running experiment. */
  ignored = 0;
  /** Usable events with an outcome in a washout or a cooldown. */
  leftOut = 0;
  readonly periods: PeriodEvents[] = [];
  readonly blanks: Blank[] = [];
  readonly versions: Versions[] = [];
  private readonly lists = new Map<ExperimentRules, VersionList>();
  private readonly rows: Rows;
  private readonly index = new Map<ExperimentRules, Map<number, PeriodEvents>>();
  private latest: PeriodEvents | null = null;

  /** Room for the expected events saves copying. Few have more than two outcomes. */
  constructor(events = 32) {
    this.rows = new Rows(2 * Math.max(1, events));
  }

  in(experiment: ExperimentRules, period: number): PeriodEvents {
    const latest = this.latest;
    if (latest?.period === period && latest.experiment === experiment) return latest;
    let byPeriod = this.index.get(experiment);
    if (byPeriod === undefined) {
      byPeriod = new Map();
      this.index.set(experiment, byPeriod);
    }
    let events = byPeriod.get(period);
    if (events === undefined) {
      events = new PeriodEvents(experiment, period, this.rows);
      byPeriod.set(period, events);
      this.periods.push(events);
    }
    this.latest = events;
    return events;
  }

  versionsOf(experiment: ExperimentRules): VersionList {
    let entries = this.lists.get(experiment);
    if (entries === undefined) {
      this.lists.set(experiment, (entries = new VersionList(256)));
      this.versions.push({ experiment, entries });
    }
    return entries;
  }

  markLead(row: number): void {
    this.rows.integers[row * ROW_WIDTH + FLAGS] |= LEADS_EVENT;
  }
}
