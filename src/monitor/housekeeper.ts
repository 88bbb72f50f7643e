/** Prunes and compacts the journal, and deletes replaced generations, in the background. */
import { setImmediate } from 'node:timers/promises';
import type { Logger } from 'pino';
import { compact, prune } from '../store/journal/upkeep.js';
import type { Ledger } from '../store/ledger.js';
import { sweep } from '../store/purge.js';
import type { State } from '../store/state.js';

/** An idle monitor looks for expired events this often. */
const IDLE_MS = 60_000;

export class Housekeeper {
  private running: Promise<void> | null = null;
  private stopped = false;
  private failure: string | null = null;
  private last = { head: NaN, edition: NaN, at: 0 };
  /** The edition under which nothing was left to sweep. */
  private swept = NaN;

  constructor(
    private readonly ledger: Ledger,
    private readonly logger: Logger,
  ) {}

  /** Starts a round if the store's state may call for one. */
  observe({ head, edition }: State): void {
    const { last } = this;
    const same = head === last.head && edition === last.edition;
    if (this.running || (same && performance.now() - last.at < IDLE_MS)) return;
    this.last = { head, edition, at: performance.now() };
    void this.run();
  }

  /** Does all that is due now. */
  async finish(): Promise<void> {
    await this.running;
    await this.run();
  }

  async stop(): Promise<void> {
    this.stopped = true;
    await this.running;
  }

  private run(): Promise<void> {
    return (this.running ??= this.round().finally(() => (this.running = null)));
  }

  private async round(): Promise<void> {
    const { ledger } = this;
    try {
      // They take turns, so that none waits for another that never runs out of work.
      for (let busy = true; busy && !this.stopped; await setImmediate()) {
        busy = [await prune(ledger), await compact(ledger), await this.sweep()].includes(true);
      }
      this.failure = null;
    } catch (error) {
      const { message } = error as Error;
      if (message !== this.failure)
        this.logger.warn({ err: error }, 'Tidying the store failed, and will be retried');
      this.failure = message;
    }
  }

  private async sweep(): Promise<boolean> {
    const { number } = this.ledger.edition;
    if (number === this.swept) return false;
    const found = await this.ledger.change(sweep);
    if (!found) this.swept = number;
    return found;
  }
}
