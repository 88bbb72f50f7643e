/** Breakdowns on request. However many readers ask, one is made at a time, and none twice. */
import { setTimeout } from 'node:timers/promises';
import type { Breakdown } from '../estimators/breakdown/shapes.js';
import type { PeriodCells } from '../experiment/cells.js';
import type { Experiment } from '../experiment/experiment.js';
import { recent } from '../experiment/memo.js';
import { breakDown } from '../monitor/breakdown.js';
import type { ExperimentState, Monitor } from '../monitor/monitor.js';
import { fromStore, Refusal } from './refusal.js';

const EXPERIMENTS_KEPT = 8;
/** An experiment's next breakdown waits this many times as long as its last took. */
const REST_FACTOR = 3;
const CELLS_PER_READ = 20_000;
const MOST_PERIODS_PER_READ = 100;

interface Slot {
  made?: {
    readonly experiment: Experiment;
    readonly version: string;
    readonly breakdown: Breakdown | null;
  };
  /** Has not begun, so it will be of the latest estimates. */
  waiting?: Promise<Breakdown | null>;
  restUntil?: number;
}

class ConfigurationChanged extends Error {}

export class Breakdowns {
  private readonly slots = new Map<string, Slot>();
  private readonly stopping = new AbortController();
  private queue: Promise<unknown> = Promise.resolve();

  constructor(private readonly monitor: Monitor) {}

  /** Null while the experiment has no estimates under the configuration in force. */
  async of(id: string): Promise<Breakdown | null> {
    const slot = recent(this.slots, id, (): Slot => ({}), EXPERIMENTS_KEPT);
    if (slot.made && isCurrent(slot.made, this.stateOf(id))) return slot.made.breakdown;
    return (slot.waiting ??= this.enqueue(id, slot));
  }

  stop(): void {
    this.stopping.abort(new Refusal(503, 'stopping', 'The monitor is stopping.'));
  }

  private async enqueue(id: string, slot: Slot): Promise<Breakdown | null> {
    const { signal } = this.stopping;
    await this.queue;
    const rest = Math.max(0, (slot.restUntil ?? 0) - performance.now());
    const isStale = !slot.made || !isCurrent(slot.made, this.stateOf(id));
    if (isStale) await setTimeout(rest, null, { signal }).catch(() => null);
    const made = this.queue.then(() => this.make(id, slot));
    this.queue = made.catch(() => undefined);
    return made;
  }

  private async make(id: string, slot: Slot): Promise<Breakdown | null> {
    const { signal } = this.stopping;
    slot.waiting = undefined;
    signal.throwIfAborted();
    const state = this.stateOf(id);
    if (!state?.publication) return null;
    if (slot.made && isCurrent(slot.made, state)) return slot.made.breakdown;

    const { experiment, publication } = state;
    const began = performance.now();
    try {
      const read = this.cells.bind(this, experiment);
      const breakdown = await breakDown(experiment, publication.summary, read, signal);
      slot.made = { experiment, version: versionOf(state), breakdown };
      return breakdown;
    } catch (error) {
      if (error instanceof ConfigurationChanged) return null;
      throw error;
    } finally {
      slot.restUntil = performance.now() + REST_FACTOR * (performance.now() - began);
    }
  }

  private async *cells(
    experiment: Experiment,
    first: number,
    last: number,
  ): AsyncGenerator<PeriodCells> {
    const { id, units, outcomes } = experiment;
    const size = units.length * outcomes.length;
    const step = Math.min(MOST_PERIODS_PER_READ, Math.ceil(CELLS_PER_READ / size));
    for (let from = first; from <= last; from += step) {
      const cells = await fromStore(this.monitor.cells(id, from, Math.min(last, from + step - 1)));
      if (this.stateOf(id)?.experiment !== experiment) throw new ConfigurationChanged();
      yield* cells;
    }
  }

  private stateOf(id: string): ExperimentState | undefined {
    return this.monitor.experiments().find(({ experiment }) => experiment.id === id);
  }
}

function isCurrent(made: NonNullable<Slot['made']>, state: ExperimentState | undefined): boolean {
  return made.experiment === state?.experiment && made.version === versionOf(state);
}

function versionOf({ publication, rebuilding }: ExperimentState): string {
  return `${publication?.updatedAt} ${publication?.summary.lastPeriod} ${publication?.revisions} ${rebuilding}`;
}
