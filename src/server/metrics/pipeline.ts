/** The series about the monitor's own health. */
import { REJECTION_REASONS } from '../../events/rejection.js';
import type { PartitionStatus } from '../../sources/kafka/status.js';
import { unreadiness } from '../readiness.js';
import { byLabel, forEach, type MetricFamily, single } from './series.js';

export const PIPELINE_SERIES: readonly MetricFamily[] = [
  single(
    'switchwatch_ready',
    '1 while this replica can take events.',
    ({ health, kafka }) => unreadiness(health, kafka) === null,
  ),
  byLabel(
    'switchwatch_events_total',
    'Events that this replica has stored, by result.',
    ['result', ['accepted', 'duplicate', 'rejected', 'ignored']],
    ({ health: { events } }, result) =>
      result === 'rejected'
        ? Object.values(events.rejected).reduce((sum, count) => sum + count, 0)
        : (events[result] ?? 0),
  ),
  // Every reason starts at 0, or rate() would miss its first events.
  byLabel(
    'switchwatch_rejected_events_total',
    'Events that this replica has rejected, by reason.',
    ['reason', REJECTION_REASONS],
    ({ health }, reason) => health.events.rejected[reason] ?? 0,
  ),
  single(
    'switchwatch_rejected_overflow_total',
    'Rejected events that this replica discarded to stay within rejected.keep.',
    ({ health }) => health.rejectedOverflow,
  ),
  single(
    'switchwatch_store_failures_total',
    'Failed operations on the store.',
    ({ health }) => health.storeFailures,
  ),
  single(
    'switchwatch_config_reload_failed',
    '1 if the last reload of the configuration was refused.',
    ({ health }) => health.reloadFailed,
  ),
  single(
    'switchwatch_missing_topics',
    'Configured Kafka topics that do not exist.',
    ({ kafka }) => kafka?.missingTopics.length,
  ),
  single(
    'switchwatch_refused_topics',
    'Configured Kafka topics that the brokers refuse to describe, as for want of an ACL.',
    ({ kafka }) => kafka?.refusedTopics.length,
  ),
  ...forEach<PartitionStatus>(
    ['topic', 'partition'],
    ({ kafka }) =>
      kafka?.partitions.map((each) => [{ topic: each.topic, partition: each.partition }, each]) ??
      [],
    [
      single(
        'switchwatch_consumer_offset',
        'The stored position: the next offset to read.',
        (partition) => partition.offset,
      ),
      single(
        'switchwatch_consumer_lag',
        "Offsets between the stored position and the log's end.",
        (partition) => partition.lag,
      ),
      single(
        'switchwatch_partition_assigned',
        '1 on the replica that reads the partition.',
        (partition) => partition.assigned,
      ),
      single(
        'switchwatch_partition_blocked',
        '1 while the partition cannot be read, as when it has no leader.',
        (partition) => partition.blocked !== null,
      ),
      single(
        'switchwatch_lost_offsets_total',
        'Offsets deleted or damaged before they were read, since the store was made.',
        (partition) => partition.lostOffsets,
      ),
      single(
        'switchwatch_log_resets_total',
        'Times that the log was found re-created or cut short, since the store was made.',
        (partition) => partition.resets,
      ),
    ],
  ),
];
