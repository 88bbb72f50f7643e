import type { Health } from '../monitor/monitor.js';
import type { KafkaStatus } from '../sources/kafka/status.js';

export type Unreadiness = NonNullable<Health['unready']> | 'kafka-unavailable';

/** Why this replica cannot take events from every configured source; null if it can. */
export function unreadiness(health: Health, kafka: KafkaStatus | null): Unreadiness | null {
  return health.unready ?? (kafka?.ready === false ? 'kafka-unavailable' : null);
}
