import type { FetchLimits } from './protocol/fetch.js';

/** Enough to spread the cost of a transaction, and few enough to hold the event loop only briefly. */
const RECORDS_PER_FETCH = 20_000;
const MIN_BYTES = 64 * 1024;
const MAX_BYTES = 8 * 1024 * 1024;
const MAX_WAIT_MS = 1000;

/** Sizes fetches. Kafka limits them in compressed bytes, but their cost goes by records. */
export class FetchBudget {
  private bytes = 4 * MIN_BYTES;

  constructor(private readonly wanted = RECORDS_PER_FETCH) {}

  /** The partitions that are behind share the bytes, so that they move through time together. */
  limits(partitionsBehind: number): FetchLimits {
    const share = Math.ceil(this.bytes / Math.max(1, partitionsBehind));
    return {
      maxWaitMs: partitionsBehind > 0 ? 0 : MAX_WAIT_MS,
      maxBytes: this.bytes,
      maxBytesPerPartition: Math.max(MIN_BYTES, share),
    };
  }

  /** A broker sends nothing of a fetch that would exceed a quota, so smaller ones flow better. */
  throttled(): void {
    this.bytes = Math.max(MIN_BYTES, Math.round(this.bytes / 2));
  }

  observe(records: number, behind: boolean): void {
    // A fetch that brought all there was says nothing about what a larger one would bring.
    if (records === 0 || (!behind && records < this.wanted)) return;
    const bytes = Math.round(this.bytes * Math.min(2, this.wanted / records));
    this.bytes = Math.min(MAX_BYTES, Math.max(MIN_BYTES, bytes));
  }
}
