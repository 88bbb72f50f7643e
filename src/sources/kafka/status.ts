import type { Partition } from '../record-sink.js';

export interface PartitionStatus extends Partition {
  /** Whether this replica reads the partition. */
  readonly assigned: boolean;
  /** Why it cannot be read now, as far as this replica knows. */
  readonly blocked: string | null;
  /** The next offset to read. */
  readonly offset: number;
  /** Offsets between the stored position and the log's end. */
  readonly lag: number;
  /** Offsets that were deleted or damaged before they were read, since the store was made. */
  readonly lostOffsets: number;
  /** Times the log was found re-created or cut short. How much was lost with it is unknown. */
  readonly resets: number;
}

export interface KafkaStatus {
  /** A member of the consumer group, that can read at least some of what it is given. */
  readonly ready: boolean;
  /** Why it is not ready. */
  readonly problem: string | null;
  /** Configured topics that do not exist. They are read once they do. */
  readonly missingTopics: readonly string[];
  /** Configured topics of which the brokers will say nothing, as for want of an ACL. */
  readonly refusedTopics: readonly string[];
  /** Every partition of the configured topics, as last seen. */
  readonly partitions: readonly PartitionStatus[];
}
