/** The process behind `run`: a monitor, its server and its Kafka source, from start to stop. */
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { pino, type Logger } from 'pino';
import type { Config } from '../config/config.js';
import { loadConfig } from '../config/load.js';
import type { Monitor } from '../monitor/monitor.js';
import { startMonitor, type MonitorOptions } from '../monitor/start.js';
import { startServer } from '../server/server.js';
import type { KafkaSource } from '../sources/kafka/source.js';
import { StoreUnreachableError } from '../store/database.js';
import type { Signals } from './run.js';

const STORE_RETRY_MS = 2000;
const NEED_RESTART = ['kafka', 'server', 'store'] as const;

export async function runService(path: string, level: string, signals: Signals): Promise<void> {
  const { stopping } = signals;
  const config = await loadConfig(path);
  const logger = createLogger(level);
  const { kafka } = config;

  // The monitor asks the source for the log's ends, and the source writes to the monitor.
  let monitor: Monitor | null = null;
  let source: KafkaSource | undefined;
  const logEnds: MonitorOptions['logEnds'] = () =>
    source?.logEnds() ?? Promise.reject(new Error('Kafka is not being read yet'));
  const Source = kafka && (await import('../sources/kafka/source.js')).KafkaSource;
  monitor = await startWhenReachable(
    config,
    { logger, logEnds: kafka ? logEnds : undefined },
    stopping,
  );
  if (monitor === null) return;

  try {
    if (Source)
      source = new Source(kafka, monitor.sink, logger, {
        soleReader: config.store.type === 'sqlite',
      });
    const kafkaStatus = source?.status.bind(source);
    const server = await startServer({ monitor, settings: config.server, logger, kafkaStatus });
    source?.start();
    logger.info(
      { url: server.url, experiments: config.experiments.map(({ id }) => id) },
      `Listening on ${server.url}`,
    );
    const running = monitor;
    signals.onHangUp(() => void reload(running, path, config, logger));

    if (!stopping.aborted) await once(stopping, 'abort');
    logger.info('Stopping');
    await Promise.all([source?.stop(), server.close()]);
  } finally {
    await monitor.stop();
  }
}

function createLogger(level: string): Logger {
  // A driver's error can carry its client or its URL, and so a password. These fields cannot.
  const err = ({ name, message, code, stack }: NodeJS.ErrnoException): object => ({
    name,
    message,
    code,
    stack,
  });
  return pino(
    {
      level,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
      serializers: { err },
    },
    process.stderr,
  );
}

/** Waits for a database that is down. Null if told to stop first. */
async function startWhenReachable(
  config: Config,
  options: MonitorOptions,
  stopping: AbortSignal,
): Promise<Monitor | null> {
  while (!stopping.aborted) {
    try {
      return await startMonitor(config, options);
    } catch (error) {
      if (!(error instanceof StoreUnreachableError)) throw error;
      options.logger?.warn(`${error.message}. Trying again`);
      await setTimeout(STORE_RETRY_MS, null, { signal: stopping }).catch(() => undefined);
    }
  }
  return null;
}

async function reload(
  monitor: Monitor,
  path: string,
  atStart: Config,
  logger: Logger,
): Promise<void> {
  let ignored: string[] = [];
  try {
    await monitor.reload(async () => {
      const config = await loadConfig(path);
      ignored = NEED_RESTART.filter(
        (section) => !isDeepStrictEqual(config[section], atStart[section]),
      );
      return config;
    });
  } catch (error) {
    return logger.error(
      `The reload was refused, and the old configuration stays in force: ${(error as Error).message}`,
    );
  }
  logger.info('Reloaded the configuration');
  if (ignored.length > 0)
    logger.warn(`Changes under ${ignored.join(' and ')} take effect only after a restart`);
}
