import type { Logger } from 'pino';
import { FencedError } from '../store/publications.js';
import type { Store } from '../store/store.js';

/** Whether the store works. Any failure says no, and only a test write that succeeds says yes again. */
export class StoreHealth {
  failing = false;
  failures = 0;

  constructor(
    private readonly store: Store,
    private readonly logger: Logger,
  ) {}

  /** Passes on the operation's outcome, and takes note if it fails. */
  async watch<T>(operation: Promise<T>): Promise<T> {
    try {
      return await operation;
    } catch (error) {
      if (error instanceof FencedError) throw error;
      if (!this.failing)
        this.logger.error(
          { err: error },
          'The store failed. What it cannot take is not acknowledged',
        );
      this.failing = true;
      this.failures++;
      throw error;
    }
  }

  /** Rejects while the store still fails. */
  async recover(): Promise<void> {
    if (!this.failing) return;
    await this.watch(this.store.probe());
    this.failing = false;
    this.logger.info('The store works again');
  }
}
