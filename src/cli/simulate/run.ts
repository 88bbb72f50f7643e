import { writeFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SimulatedEvent } from '../../simulation/events.js';
import { feed, type FeedItem, mergeFeeds } from '../../simulation/feed.js';
import { TruthLedger } from '../../simulation/truth-ledger.js';
import { formatChange, formatFigure } from '../format.js';
import { startProgress } from '../progress.js';
import { stopSignal } from '../stop-signal.js';
import { type Destination, openOutput, openKafka } from './destinations.js';
import { prepare, type ScenarioOptions } from './scenarios.js';
import { serialiser } from './serialiser.js';

export interface SimulateOptions extends ScenarioOptions {
  readonly output?: string;
  readonly truth?: string;
}

/** Timers take no longer delay than about 24 days. */
const LONGEST_SLEEP = 3_600_000;

export async function simulate(options: SimulateOptions): Promise<void> {
  const { config, scenarios } = await prepare(options);
  const serialise = serialiser(
    config,
    scenarios.map(({ experiment }) => experiment),
  );
  const ledgers = scenarios.map(
    ({ experiment }) => new TruthLedger(experiment, options.truth !== undefined),
  );
  const items = mergeFeeds(
    scenarios.map((scenario, index) =>
      feed(scenario, (period, truth) => ledgers[index].add(period, truth)),
    ),
  );
  const destination = await (options.kafka && config.kafka
    ? openKafka(config.kafka)
    : openOutput(options.output));
  let sent: number;
  try {
    sent = await send(options.live ? paced(items) : items, serialise, destination);
  } finally {
    await destination.close();
  }

  const experiments = ledgers.map((ledger) => ({
    id: ledger.experiment.id,
    results: ledger.results(),
  }));
  if (options.truth !== undefined)
    await writeFile(options.truth, `${JSON.stringify({ experiments })}\n`);
  process.stderr.write(`Wrote ${sent.toLocaleString('en')} events. The true total effects:\n`);
  for (const { id, results } of experiments) {
    for (const { metric, arm, effect, relative } of results) {
      process.stderr.write(
        `  ${id} ${metric}${arm === undefined ? '' : `, ${arm}`}: ${formatFigure(effect)} (${formatChange(relative)})\n`,
      );
    }
  }
}

async function send(
  items: Iterable<FeedItem> | AsyncIterable<FeedItem>,
  serialise: (event: SimulatedEvent) => string,
  destination: Destination,
): Promise<number> {
  const progress = startProgress('Events:');
  let sent = 0;
  try {
    for await (const { kind, events } of items) {
      await destination.write(kind, events.map(serialise));
      progress.update((sent += events.length));
    }
  } finally {
    progress.stop();
  }
  return sent;
}

/** Holds each item back until it is due, and ends early on SIGINT or SIGTERM. */
async function* paced(items: Iterable<FeedItem>): AsyncGenerator<FeedItem, void> {
  const signal = stopSignal();
  for (const item of items) {
    do {
      const delay = Math.max(0, Math.min(LONGEST_SLEEP, item.due - Date.now()));
      await sleep(delay, undefined, { signal }).catch(() => undefined);
      if (signal.aborted) return;
    } while (Date.now() < item.due);
    yield item;
  }
}
