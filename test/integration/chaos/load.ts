import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Report } from '../../../src/estimators/report.js';
import type { SimulatedEvent } from '../../../src/simulation/events.js';
import { createRandom, type Random } from '../../../src/simulation/random.js';
import type { RunningMonitor } from '../../support/command.js';
import type { BrokerAddress } from '../../support/kafka/node.js';
import { createTopic, kcat, produce, uniqueName } from '../../support/kafka/topics.js';
import { until } from '../../support/poll.js';
import { scratchFolder } from '../../support/scratch.js';
import { analyze, untilAgrees } from '../agreement.js';
import { asLines, cityEvents, experimentSettings } from '../orders.js';

const CITY = { zones: 20, orders: 50, periods: 5000 };
const PARTITIONS = [2, 6];
const PERIOD_MS = 200;

export interface Agreement {
  readonly events: Report['events'];
  /** How many numbers of the report were compared, on each monitor. */
  readonly numbers: number;
}

/** Untidy traffic of up to 10,000 events a second, which goes on whatever else fails. */
export class Load {
  readonly partitions = PARTITIONS[0] + PARTITIONS[1];
  private running = true;
  private readonly sending: Promise<void>;

  private constructor(
    private readonly broker: BrokerAddress,
    private readonly topics: string[],
    seed: number,
  ) {
    this.sending = this.send(seed);
  }

  static async start(broker: BrokerAddress, seed: number): Promise<Load> {
    const topics = await Promise.all(PARTITIONS.map((count) => createTopic(broker, count)));
    return new Load(broker, topics, seed);
  }

  /** The configuration of a monitor for this traffic. */
  config(kafka: object = {}) {
    const { broker, topics } = this;
    return {
      kafka: { brokers: broker.brokers, topics, groupId: uniqueName('chaos'), ...kafka },
      experiments: [experimentSettings(CITY.zones)],
    };
  }

  async stop(): Promise<void> {
    this.running = false;
    await this.sending;
  }

  /**
   * Ends the traffic, and waits until each monitor has `analyze`'s report of the log. kcat reads
   * the log for that, since a send that failed with the broker may have been written all the same.
   */
  async settle(monitors: readonly RunningMonitor[]): Promise<Agreement> {
    await this.stop();
    const file = join(scratchFolder('chaos'), 'events.jsonl');
    for (const [index, topic] of this.topics.entries()) {
      for (let partition = 0; partition < PARTITIONS[index]; partition++) {
        const args = ['-C', '-e', '-q', '-t', topic, '-p', String(partition)];
        appendFileSync(file, await kcat(this.broker, args));
      }
    }
    const expected = await analyze(monitors[0].setup.configPath, file);
    const [numbers] = await Promise.all(monitors.map((monitor) => untilAgrees(monitor, expected)));
    return { events: expected.events, numbers };
  }

  private async send(seed: number): Promise<void> {
    const random = createRandom(seed, 'load');
    const delayed: SimulatedEvent[] = [];
    for (const { assignments, outcomes } of cityEvents({ ...CITY, seed })) {
      const paced = sleep(PERIOD_MS);
      const lines = [asLines(assignments), untidy(outcomes, delayed, random)];
      for (const [index, topic] of this.topics.entries()) {
        await until('the broker', async () => {
          if (this.running) await produce(this.broker, topic, lines[index]);
          return true;
        });
      }
      await paced;
      if (!this.running) return;
    }
  }
}

/** Half lose their ids, some are sent twice or many periods late, and a few lines are corrupt. */
function untidy(events: readonly SimulatedEvent[], delayed: SimulatedEvent[], random: Random) {
  const now = random.uniform() < 0.1 ? delayed.splice(0) : [];
  for (const { id, ...rest } of events) {
    const event = random.uniform() < 0.5 ? rest : { ...rest, id };
    const fate = random.uniform();
    if (fate > 0.01) now.push(event);
    if (fate < 0.02) delayed.push(event);
    if (fate > 0.99) now.push(event);
  }
  return [...asLines(now), '{"unit": "zone-01", "met'];
}
