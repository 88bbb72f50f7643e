import { DAY } from '../experiment/durations.js';

/** The journal's limits. If either is 0, it keeps nothing. */
export interface Retention {
  readonly keepEvents: number;
  readonly keepBytes: number;
}

export const DEFAULT_RETENTION: Retention = { keepEvents: 60 * DAY, keepBytes: 10e9 };
