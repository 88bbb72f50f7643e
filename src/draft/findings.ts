import type { DraftSource } from './mapping/source.js';
import type { Column } from './sample/column.js';
import type { Times } from './sample/time.js';

/** What is known of the whole sample, once its fields have their roles. */
export interface Findings {
  readonly sources: readonly DraftSource[];
  /** Each of these holds the role's cells from every source. */
  readonly unit?: Column;
  readonly treatment?: Column;
  readonly times: Times;
  /** The roles that a question is still open about. */
  readonly open: { readonly unit: boolean; readonly time: boolean; readonly treatment: boolean };
  /** Whether a row has an outcome's value or name. */
  readonly hasOutcome: (row: number) => boolean;
  /** Whether it has a single experiment. */
  readonly isAlone: boolean;
  /** False if events may be missing from the sample. */
  readonly whole: boolean;
  /** How the draft can name the file as a list of units; null if it cannot serve. */
  readonly unitsFile: string | null;
}

/** One experiment's share of the sample. */
export interface Panel extends Findings {
  readonly rows: readonly number[];
  /** Undefined for a row without a known arm. */
  readonly isTreated: (row: number) => boolean | undefined;
}
