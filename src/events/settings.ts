import type { Experiment } from '../experiment/experiment.js';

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

/** The user's names for event fields. A field that is left out keeps its own name. */
export type Fields = Readonly<Partial<Record<FieldName, string>>>;

export type DateOrder = 'dmy' | 'mdy';

/** How input is written. Null means that it is detected, and that doubt is reported. */
export interface InputSettings {
  readonly encoding: string | null;
  readonly delimiter: string | null;
  readonly decimal: '.' | ',' | null;
  readonly dateOrder: DateOrder | null;
  /** Which instant a local time means when the clocks go back and it occurs twice. */
  readonly repeatedHour: 'earlier' | 'later' | null;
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
}

/** Period numbers, and their differences, fit 32-bit integers. */
export const MAX_PERIOD = 1_000_000_000;
/** Far enough below the largest double that sums of fourth powers stay finite. */
export const MAX_VALUE = 1e30;
/** The length of one event's text. */
export const MAX_EVENT_LENGTH = 1 << 20;
export const MAX_NESTING = 64;

/** The distinct outcome names of all the experiments. */
export function outcomeNames({ experiments }: EventSettings): string[] {
  return [...new Set(experiments.flatMap((experiment) => experiment.outcomes))];
}
