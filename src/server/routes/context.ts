import type { ServerSettings } from '../../config/config.js';
import type { Monitor } from '../../monitor/monitor.js';
import type { KafkaStatus } from '../../sources/kafka/status.js';
import type { Breakdowns } from '../breakdowns.js';
import type { Exporter } from '../metrics/exporter.js';

export interface RouteContext {
  readonly monitor: Monitor;
  readonly settings: ServerSettings;
  readonly exporter: Exporter;
  readonly breakdowns: Breakdowns;
  /** Null when Kafka is not configured. */
  readonly kafkaStatus: () => KafkaStatus | null;
  readonly clock: () => number;
}
