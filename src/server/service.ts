import { pino, type Logger } from 'pino';
import type { Config } from '../config/config.js';
import type { Monitor } from '../monitor/monitor.js';
import { startMonitor } from '../monitor/start.js';
import type { KafkaSource } from '../sources/kafka/source.js';
import { startServer } from './server.js';
import type { Vacate } from './starting.js';

export interface ServiceOptions {
  /** Nothing is logged without one. */
  readonly logger?: Logger;
}

export interface Service {
  readonly monitor: Monitor;
  /** Where its routes and its page are, with no trailing slash. */
  readonly url: string;
  /** Finishes the batches and requests under way, and closes everything. */
  stop(): Promise<void>;
}

/** Starts all that a configuration describes: the monitor, its server and its Kafka reader. */
export async function startService(
  config: Config,
  { logger = pino({ enabled: false }) }: ServiceOptions = {},
): Promise<Service> {
  return assembleService(config, logger);
}

/** `vacate` frees the port, where something answers on it while the monitor starts. */
export async function assembleService(
  config: Config,
  logger: Logger,
  vacate?: Vacate,
): Promise<Service> {
  const { kafka, server: settings, store } = config;
  const Source = kafka && (await import('../sources/kafka/source.js')).KafkaSource;
  // The monitor asks the source for the log's ends, and the source writes to the monitor.
  let source: KafkaSource | undefined;
  const logEnds = (): ReturnType<KafkaSource['logEnds']> =>
    source?.logEnds() ?? Promise.reject(new Error('Kafka is not being read yet'));
  const monitor = await startMonitor(config, { logger, logEnds: kafka ? logEnds : undefined });
  try {
    if (Source)
      source = new Source(kafka, monitor.sink, logger, { soleReader: store.type === 'sqlite' });
    const server = await startServer({
      monitor,
      settings,
      logger,
      vacate,
      kafkaStatus: source?.status.bind(source),
    });
    source?.start();
    return {
      monitor,
      url: server.url,
      async stop() {
        await Promise.all([source?.stop(), server.close()]).finally(() => monitor.stop());
      },
    };
  } catch (error) {
    await monitor.stop();
    throw error;
  }
}
