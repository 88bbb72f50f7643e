import type { Experiment } from '../experiment/experiment.js';
import type { Scalar, Where } from '../experiment/where.js';

export const FIELD_NAMES = [
  'experiment',
  'unit',
  'period',
  'timestamp',
  'treatment',
  'metric',
  'value',
  'id',
] as const;
export type FieldName = (typeof FIELD_NAMES)[number];

/** Under the `logged` design these are read under their own names, unless `fields` gives others. */
export const CHANCE_FIELDS = ['probability', 'eligible'] as const;

/** The user's names for event fields. A field that is left out keeps its own name. */
export type Fields = Readonly<Partial<Record<FieldName, string>>>;

/** `false` turns a field off. The fields of a list together are the id. */
export type SourceFields = Readonly<
  Partial<
    Record<
      Exclude<FieldName, 'id'> | 'version' | 'deleted' | 'probability' | 'eligible',
      string | false
    >
  > & {
    id?: string | readonly string[] | false;
  }
>;

/** Says which events are of one kind, and where their fields are. */
export interface Source {
  /** Null for all. */
  readonly topics: readonly string[] | null;
  readonly where: Where;
  /** Laid over the top-level fields. */
  readonly fields: SourceFields;
  readonly set: Readonly<Partial<Record<FieldName | 'deleted', Scalar>>>;
  readonly envelope: 'debezium' | null;
  /** Laid over the top-level input. */
  readonly input?: { readonly epochTimes: EpochTimes };
  /** The configuration has no `sources`. This one holds the top-level fields that are no names. */
  readonly implicit?: boolean;
}

export type DateOrder = 'dmy' | 'mdy';
/** With `local`, an epoch number is a reading of the clock in `periods.timezone`, taken as UTC. */
export type EpochTimes = 'utc' | 'local';

/** How input is written. Null means that it is detected, and that doubt is reported. */
export interface InputSettings {
  readonly encoding: string | null;
  readonly delimiter: string | null;
  readonly decimal: '.' | ',' | null;
  readonly dateOrder: DateOrder | null;
  /** Which instant a local time means when the clocks go back and it occurs twice. */
  readonly repeatedHour: 'earlier' | 'later' | null;
  /** Absent means `utc`. */
  readonly epochTimes?: EpochTimes;
  /** With `periods`, a table without a time column has one row for each period, in order. */
  readonly rows: 'events' | 'periods';
  /** How far ahead of the clock an outcome may be stamped, in milliseconds. */
  readonly futureTolerance: number;
}

export const DEFAULT_INPUT: InputSettings = {
  encoding: null,
  delimiter: null,
  decimal: null,
  dateOrder: null,
  repeatedHour: null,
  rows: 'events',
  futureTolerance: 3_600_000,
};

/** The part of the configuration that gives events their meaning. */
export interface EventSettings {
  readonly experiments: readonly Experiment[];
  readonly fields: Fields;
  readonly input: InputSettings;
  /** Absent where `fields` says all, and every event is ours. */
  readonly sources?: readonly Source[];
}

/** Period numbers, and their differences, fit 32-bit integers. */
export const MAX_PERIOD = 1_000_000_000;
/** Far enough below the largest double that sums of fourth powers stay finite. */
export const MAX_VALUE = 1e30;
/** The length of one event's text. */
export const MAX_EVENT_LENGTH = 1 << 20;
export const MAX_NESTING = 64;
