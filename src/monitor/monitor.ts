import type { Observable } from 'rxjs';
import type { Config } from '../config/config.js';
import type { EventCounts, ExperimentReport } from '../estimators/report.js';
import type { PeriodCells } from '../experiment/cells.js';
import type { Experiment } from '../experiment/experiment.js';
import type { RecordSink } from '../sources/record-sink.js';
import type { PeriodRange } from '../store/publications.js';
import type { Publication, RejectedEvent, Totals } from '../store/records.js';

/** The running monitor: events go in, and estimates come out as periods fall due. */
export interface Monitor {
  /**
   * Takes events, each a JSON text (string or bytes) or an object, and resolves once they are
   * stored. Rejects if the store failed. `origin` labels those that are kept as rejected.
   */
  ingest(
    events: readonly unknown[],
    origin?: string,
    options?: IngestOptions,
  ): Promise<IngestResult>;
  /** The same for a partitioned log, whose positions are stored with the cells. */
  readonly sink: RecordSink;

  /** Every configured experiment, from memory. */
  experiments(): readonly ExperimentState[];
  health(): Health;
  /** An experiment, each time that its estimates are published or revised. Completes on stop. */
  readonly updates$: Observable<ExperimentUpdate>;
  /** The work that this replica did to produce them. */
  readonly estimations$: Observable<Estimation>;

  /** Null for an unknown id. With a `range`, each result lists only those periods. */
  report(id: string, range?: PeriodRange): Promise<ExperimentReport | null>;
  /** The stored periods from `first` to `last`, ascending. */
  cells(id: string, first: number, last: number): Promise<PeriodCells[]>;
  /** Newest first. */
  rejected(limit: number): Promise<RejectedEvent[]>;
  totals(): Promise<Totals>;

  /** Finishes any rebuild, and publishes all that is due by the clock now, without waiting for timers. */
  refresh(): Promise<void>;
  /** Puts the configuration that `load` gives in force, and rebuilds in the background. On rejection, the old one stays. */
  reload(load: () => Config | Promise<Config>): Promise<void>;
  /** Finishes the events already taken, and closes the store. */
  stop(): Promise<void>;
}

export interface IngestOptions {
  /** The most rejections that the result lists. Default: all. */
  readonly listed?: number;
}

export interface IngestResult {
  readonly accepted: number;
  readonly duplicate: number;
  /** Events for which no experiment is running. Absent if there are none. */
  readonly ignored?: number;
  /** `index` is the position among the events given, from 0. */
  readonly rejected: readonly { index: number; reason: string; message: string }[];
  /** Counts every rejection, listed or not. */
  readonly rejectedByReason: Readonly<Record<string, number>>;
}

export interface ExperimentState {
  readonly experiment: Experiment;
  /** Null until it is first estimated: at once, even with no events, or else after its rebuild. */
  readonly publication: Publication | null;
  /** Its planned length is over, so no new period is expected. */
  readonly ended: boolean;
  /** Its estimates are still those from before a change of configuration. */
  readonly rebuilding: boolean;
  /** This replica is the one that estimates it. */
  readonly estimating: boolean;
  /** Why this replica's last attempt to estimate it failed; null if it did not. */
  readonly failure: string | null;
}

export interface ExperimentUpdate extends ExperimentState {
  readonly publication: Publication;
}

export interface Estimation {
  readonly experiment: string;
  readonly seconds: number;
  /** The number of periods computed. */
  readonly periods: number;
  /** Late events changed periods already shown. */
  readonly revision: boolean;
}

export interface Health {
  /** Why events cannot be taken; null when ready. */
  readonly unready: 'store-failing' | 'stopping' | null;
  /** What this process has stored since it started. These only grow. */
  readonly events: EventCounts;
  readonly storeFailures: number;
  readonly rejectedOverflow: number;
  /** The last reload was refused. */
  readonly reloadFailed: boolean;
  /** Another process has put another configuration in force, so this one estimates nothing. */
  readonly outdated: boolean;
  readonly journal: JournalStatus;
}

export interface JournalStatus {
  readonly events: number;
  readonly bytes: number;
  /** Null unless the journal is being read again. */
  readonly rebuild: RebuildProgress | null;
}

export interface RebuildProgress {
  /** The share of the journal that has been read. */
  readonly done: number;
  /** Null until its pace is known, and while it does not gain on new events. */
  readonly secondsLeft: number | null;
}
