/** The plain data that the store takes and gives. Instants are epoch milliseconds. */
import type { EventCounts, ExperimentSummary } from '../estimators/report.js';

/** An experiment's estimates as last shown. Every replica reads the same one. */
export interface Publication {
  readonly summary: ExperimentSummary;
  /** When the last period shown last advanced. Null before the first. */
  readonly publishedAt: number | null;
  /** When anything was last computed, revisions included. */
  readonly updatedAt: number;
  /** How often late events have revised periods already shown. */
  readonly revisions: number;
  /** When each result's verdict last changed, in the order of `summary.results`. */
  readonly verdictChangedAt: readonly number[];
}

export interface RejectedEvent {
  /** Grows with time. */
  readonly id: number;
  readonly at: number;
  readonly reason: string;
  readonly message: string;
  /** `kafka:TOPIC/PARTITION@OFFSET`, or the origin given to `ingest` with the record's number. */
  readonly origin: string;
  readonly text: string;
  /** Only the start of the record was kept, so it cannot be sent in again. */
  readonly truncated: boolean;
}

/** Over the store's whole life and all replicas, under the rules in force. */
export interface Totals {
  readonly events: EventCounts;
  /** Rejected events that are counted but no longer kept. */
  readonly rejectedOverflow: number;
}
