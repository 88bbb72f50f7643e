/** The seam between a partitioned log and whatever stores its events. */
import type { SchemaDefinition } from '../events/formats/definition.js';

export interface Partition {
  readonly topic: string;
  readonly partition: number;
}

/** A partition's name in Kafka's own tools. */
export function partitionName({ topic, partition }: Partition): string {
  return `${topic}-${partition}`;
}

export interface PartitionOffset extends Partition {
  readonly offset: number;
}

/** How far a partition has been stored. */
export interface Position {
  /** The next offset to read. */
  readonly offset: number;
  /** The source's own notes on the partition: a short text that the sink keeps without reading. */
  readonly bookmark: string;
}

export interface LogRecord {
  readonly offset: number;
  /** Null for a tombstone. */
  readonly value: Buffer | null;
  /** Epoch milliseconds. */
  readonly timestamp?: number;
  readonly key?: Buffer | null;
  /** As Kafka encodes them, from their count on. Null for none. */
  readonly headers?: Buffer | null;
}

/** A stretch of one partition. It holds no record when only the position changes. */
export interface RecordBatch extends Partition {
  readonly records: readonly LogRecord[] | (Iterable<LogRecord> & { readonly length: number });
  /** The offset and bookmark that must still be stored for the write to count; null for none. */
  readonly expected: Position | null;
  /** The position to store with the cells. Its offset is lower when the log has been replaced. */
  readonly next: Position;
}

/** The schemas that a sink reads records by, under their ids in the registry. */
export interface SchemaShelf {
  /** What the rules in force read of a topic's records. */
  reads(topic: string): { readonly values: boolean; readonly keys: boolean };
  has(id: number): boolean;
  /** Stores a schema. Records that were read without it, or by another, are read again. */
  keep(id: number, definition: SchemaDefinition): Promise<'kept' | 'replaced'>;
  /** Notes that records of these schemas are being stored without them. */
  want(ids: readonly number[]): Promise<void>;
  /** Those that are kept or wanted. */
  ids(): Promise<number[]>;
}

export interface RecordSink {
  /** Without it, no record waits for a schema. */
  readonly schemas?: SchemaShelf;
  /** How many records of a backlog it would have in one commit, if not the source's own choice. */
  readonly recordsPerCommit?: number;
  /** Every stored position, whichever replica wrote it. */
  positions(): Promise<(Partition & Position)[]>;
  /**
   * Stores the batches' cells and positions in one transaction. `fenced` means that a stored
   * position was not the expected one, and that nothing was written. Rejects if the store failed.
   * Calls may overlap, but never for one partition.
   */
  commit(batches: readonly RecordBatch[]): Promise<'stored' | 'fenced'>;
  /** Begins to decode batches whose turn has not come. Gives their `commit`, which may never be called. */
  prepare?(batches: readonly RecordBatch[]): () => Promise<'stored' | 'fenced'>;
}
