/** The process behind `run`: a service with a log and signals, from start to stop. */
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { pino, type Logger } from 'pino';
import type { Config } from '../config/config.js';
import { loadConfig } from '../config/load.js';
import type { Monitor } from '../monitor/monitor.js';
import { assembleService, type Service } from '../server/service.js';
import { answerWhileStarting } from '../server/starting.js';
import { StoreUnreachableError } from '../store/database.js';
import { paceCollector } from './collector.js';
import type { Signals } from './stop-signal.js';

const STORE_RETRY_MS = 2000;

export async function serve(path: string, level: string, signals: Signals): Promise<void> {
  const { stopping } = signals;
  const config = await loadConfig(path);
  const logger = createLogger(level);
  const service = await startWhenReachable(config, logger, stopping);
  if (service === null) return;
  paceCollector(config);

  const { monitor, url } = service;
  logger.info({ url, experiments: config.experiments.map(({ id }) => id) }, `Listening on ${url}`);
  signals.onHangUp(() => void reload(monitor, path, config, logger));
  if (!stopping.aborted) await once(stopping, 'abort');
  logger.info('Stopping');
  await service.stop();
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

/** Waits for a store that is down or locked. Null if told to stop first. */
async function startWhenReachable(
  config: Config,
  logger: Logger,
  stopping: AbortSignal,
): Promise<Service | null> {
  const vacate = await answerWhileStarting(config.server);
  try {
    while (!stopping.aborted) {
      try {
        return await assembleService(config, logger, vacate);
      } catch (error) {
        if (!(error instanceof StoreUnreachableError)) throw error;
        logger.warn(`${error.message}. Trying again`);
        await setTimeout(STORE_RETRY_MS, null, { signal: stopping }).catch(() => undefined);
      }
    }
    return null;
  } finally {
    await vacate();
  }
}

/** What a reload cannot change, by section. */
function fixedAtStart({ kafka, server, store }: Config): Record<string, unknown> {
  return { kafka, server, store: store.type === 'sqlite' ? store.path : store.url };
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
      const previous = monitor.experiments().map(({ experiment }) => experiment);
      const config = await loadConfig(path, { previous });
      const [now, before] = [config, atStart].map(fixedAtStart);
      ignored = Object.keys(now).filter((key) => !isDeepStrictEqual(now[key], before[key]));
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
