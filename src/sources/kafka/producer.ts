import kafkajs, { type Producer } from 'kafkajs';
import type { KafkaSettings } from '../../config/kafka.js';
import { Client, describeFailure } from './client.js';

/** Well under the 1 MB that a broker takes in one batch by default. */
const CHARACTERS_PER_REQUEST = 250_000;
/** A broker may deny hosting a topic for a moment after it is created. */
const RETRY = { retries: 10, initialRetryTime: 100, maxRetryTime: 2000 };

/** Writes events to Kafka, spread over a topic's partitions. A retry does not write them twice. */
export class KafkaProducer {
  private sent = 0;

  private constructor(
    private readonly client: Client,
    private readonly producer: Producer,
  ) {}

  /** Creates those of the configured topics that do not exist, with the broker's defaults. */
  static async connect(settings: KafkaSettings): Promise<KafkaProducer> {
    const client = new Client(settings);
    try {
      await createMissingTopics(client, settings.topics);
      const producer = client.kafka.producer({
        idempotent: true,
        maxInFlightRequests: 1,
        allowAutoTopicCreation: false,
        createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
        retry: RETRY,
      });
      await producer.connect();
      return new KafkaProducer(client, producer);
    } catch (error) {
      client.destroy();
      throw new Error(`Cannot write to ${describeFailure(settings, error)}`, { cause: error });
    }
  }

  async send(topic: string, values: readonly string[]): Promise<void> {
    let messages: { key: string; value: string }[] = [];
    let characters = 0;
    for (const [index, value] of values.entries()) {
      // Without a key, kafkajs would pick other partitions on a retry, and defeat idempotence.
      messages.push({ key: String(this.sent++), value });
      characters += value.length;
      if (characters < CHARACTERS_PER_REQUEST && index < values.length - 1) continue;
      await this.producer.send({ topic, messages });
      [messages, characters] = [[], 0];
    }
  }

  async close(): Promise<void> {
    await this.producer.disconnect();
    this.client.destroy();
  }
}

async function createMissingTopics(client: Client, topics: readonly string[]): Promise<void> {
  const admin = client.kafka.admin({ retry: RETRY });
  await admin.connect();
  const existing = await admin.listTopics();
  const missing = topics.filter((topic) => !existing.includes(topic));
  if (missing.length > 0) {
    await admin.createTopics({
      topics: missing.map((topic) => ({ topic })),
      waitForLeaders: false,
    });
  }
  await admin.disconnect();
}
