/** The seam between a partitioned log and whatever stores its events. */

export interface Partition {
  readonly topic: string;
  readonly partition: number;
}

export interface LogRecord {
  readonly offset: string;
  /** Null for a tombstone. */
  readonly value: Buffer | null;
}

/** A stretch of one partition. It may hold no record, when it spans only markers or a gap. */
export interface RecordBatch extends Partition {
  readonly records: readonly LogRecord[];
  /** The position that the store must still hold for the write to count; null if it has none. */
  readonly expectedOffset: number | null;
  /** The position to store with the cells. */
  readonly nextOffset: number;
  /** Offsets before these records that were gone from the log before they were read. */
  readonly lostOffsets: number;
}

export interface RecordSink {
  /** The next offset to read, or null if nothing of the partition has been stored. */
  storedOffset(partition: Partition): Promise<number | null>;
  /**
   * Stores the batches' cells and positions in one transaction. `fenced` means that a stored
   * position was not the expected one, and that nothing was written. Rejects if the store failed.
   */
  commit(batches: readonly RecordBatch[]): Promise<'stored' | 'fenced'>;
}
