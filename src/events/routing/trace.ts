/** What the decoder made of one event, for a user who is debugging a mapping. */
import type { Rejection } from '../rejection.js';
import type { FieldName } from '../settings.js';
import type { Version } from '../versions/version.js';

export type TracedPart = { readonly experiment: string } & (
  | {
      readonly kind: 'assignment';
      readonly unit: string;
      readonly period: number;
      readonly arm: number;
    }
  | {
      /** `left-out` is in a washout or a cooldown. */
      readonly kind: 'outcome' | 'left-out';
      readonly unit: string;
      readonly period: number;
      /** A name in `Experiment.outcomes`. */
      readonly outcome: string;
      /** Null where it is only counted. */
      readonly value: number | null;
    }
  | { readonly kind: 'fails-where'; readonly outcome: string }
);

export interface EventTrace {
  /** A JSON object or a table's cells; undefined if the record could not be read. */
  record?: unknown;
  /** The position of the source that matched; null if none did. */
  source: number | null;
  fields?: Readonly<Record<FieldName, unknown>>;
  version?: Version;
  deleted?: boolean;
  readonly parts: TracedPart[];
  result: 'accepted' | 'ignored' | Rejection;
}
