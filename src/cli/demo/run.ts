import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseConfig } from '../../config/parse.js';
import { InputError } from '../../experiment/input-error.js';
import { startMonitor } from '../../monitor/start.js';
import { type Server, type ServerOptions, startServer } from '../../server/server.js';
import { eventsOf } from '../../simulation/events.js';
import { createRandom } from '../../simulation/random.js';
import {
  playChapter,
  STORY,
  STORY_PERIOD_LENGTH,
  STORY_PERIODS,
  storySettings,
} from '../../simulation/story.js';
import { Narrator } from './narrator.js';

export interface DemoOptions {
  readonly port?: number;
  readonly seconds: number;
  readonly seed: number;
  readonly exit?: true;
}

export async function runDemo(options: DemoOptions, stopping: AbortSignal): Promise<void> {
  const start =
    (Math.floor(Date.now() / STORY_PERIOD_LENGTH) - STORY_PERIODS) * STORY_PERIOD_LENGTH;
  const config = parseConfig({ store: { path: ':memory:' }, experiments: storySettings(start) });
  // The story's clock catches up with the real one in its last period, and follows it from there.
  let played = 0;
  const clock = (): number =>
    played < STORY_PERIODS ? start + played * STORY_PERIOD_LENGTH : Date.now();
  const monitor = await startMonitor(config, { clock });
  let server: Server | undefined;
  try {
    server = await serve({ monitor, settings: config.server, clock }, options.port);
    const narrator = new Narrator((text) => process.stdout.write(`${text}\n`));
    narrator.introduce(server.url);

    const chapters = config.experiments.map((experiment, index) => ({
      experiment,
      periods: [...playChapter(experiment, STORY[index], options.seed)],
    }));
    const random = createRandom(options.seed, 'events');
    const began = performance.now();
    while (played < STORY_PERIODS && !stopping.aborted) {
      const events = chapters.flatMap(({ experiment, periods }) => {
        const { assignments, outcomes } = eventsOf(experiment, periods[played].cells, random);
        return [...assignments, ...outcomes];
      });
      await monitor.ingest(events, 'demo');
      const truths = chapters.map(({ periods }) => periods[played].truth[0]);
      played++;
      await monitor.refresh();
      narrator.period(played - 1, monitor.experiments(), truths);
      const due = began + (1000 * options.seconds * played) / STORY_PERIODS;
      await sleep(Math.max(0, due - performance.now()), null, { signal: stopping }).catch(
        () => null,
      );
    }
    if (stopping.aborted) return;
    narrator.conclude(monitor.experiments());
    if (options.exit) return;
    process.stdout.write(
      `\nStill serving ${server.url}/ and ${server.url}/metrics. Press Ctrl-C to stop.\n`,
    );
    await once(stopping, 'abort');
  } finally {
    await server?.close();
    await monitor.stop();
  }
}

async function serve(options: ServerOptions, port?: number): Promise<Server> {
  try {
    return await startServer({
      ...options,
      settings: { ...options.settings, port: port ?? options.settings.port },
      portSetting: '--port',
    });
  } catch (error) {
    if (error instanceof InputError && port === undefined) return serve(options, 0);
    throw error;
  }
}
