import { setImmediate } from 'node:timers/promises';

/** Long work holds the event loop for about this long at a time. */
const TURN_MS = 10;

/** Shared by all work, so that a pass of the event loop has one turn however many are waiting. */
let queue: Promise<void> = Promise.resolve();

/** Slices long work, so that scrapes, writes and Kafka's heartbeats go on beside it. */
export class TimeSlicer {
  private endsAt = -Infinity;

  constructor(private readonly signal: AbortSignal) {}

  /** Waits for the next turn if this one is used up. Throws once the signal is aborted. */
  async share(): Promise<void> {
    if (performance.now() >= this.endsAt) {
      await (queue = queue.then(() => setImmediate()));
      this.endsAt = performance.now() + TURN_MS;
    }
    this.signal.throwIfAborted();
  }
}
