/** Where an event falls among an experiment's periods. */
export interface Placement {
  readonly period: number;
  /** The event's instant, or the start of its numbered period; NaN without a clock. */
  readonly time: number;
  /** In the period's washout or cooldown. */
  readonly leftOut: boolean;
  /** What decided the period. A bare date says nothing of the time of day. */
  readonly by: 'number' | 'date' | 'time';
  /** The period that holds the event's timestamp; null if it has none that tells. */
  readonly stampedIn: number | null;
}
