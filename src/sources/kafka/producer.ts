import { setMaxListeners } from 'node:events';
import kafkajs, { type Kafka, type Producer } from 'kafkajs';
import type { KafkaSettings } from '../../config/kafka.js';
import { Cluster } from './cluster.js';
import { describeKafkaFailure } from './errors.js';
import { quietClient } from './kafkajs.js';
import { openSocket } from './sockets.js';

/** Well under the 1 MB that a broker takes in one batch by default. */
const CHARACTERS_PER_REQUEST = 250_000;
/** A broker may deny hosting a topic for a moment after it is created. */
const RETRY = { retries: 10, initialRetryTime: 100, maxRetryTime: 2000 };
/** With kafkajs's 10 s, a token near its end is presented again at once, which brokers refuse. */
const LOGIN_MARGIN_MS = 1000;

/** Writes events to Kafka, spread over a topic's partitions. A retry does not write them twice. */
export class KafkaProducer {
  private sent = 0;

  private constructor(
    private readonly sockets: AbortController,
    private readonly producer: Producer,
  ) {}

  /** Creates those of the configured topics that do not exist, with the broker's defaults. */
  static async connect(settings: KafkaSettings): Promise<KafkaProducer> {
    const sockets = new AbortController();
    setMaxListeners(0, sockets.signal);
    try {
      const kafka = await createClient(settings, sockets.signal);
      await createMissingTopics(kafka, settings.topics);
      const producer = kafka.producer({
        idempotent: true,
        maxInFlightRequests: 1,
        allowAutoTopicCreation: false,
        createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
        retry: RETRY,
      });
      await producer.connect();
      return new KafkaProducer(sockets, producer);
    } catch (error) {
      sockets.abort();
      throw new Error(`Cannot write to ${describeKafkaFailure(settings, error)}`, { cause: error });
    }
  }

  /** Without `keys`, the records are numbered. */
  async send(topic: string, values: readonly string[], keys?: readonly string[]): Promise<void> {
    let messages: { key: string; value: string }[] = [];
    let characters = 0;
    for (const [index, value] of values.entries()) {
      // Without a key, kafkajs would pick other partitions on a retry, and defeat idempotence.
      messages.push({ key: keys?.[index] ?? String(this.sent++), value });
      characters += value.length + (keys?.[index].length ?? 0);
      if (characters < CHARACTERS_PER_REQUEST && index < values.length - 1) continue;
      await this.producer.send({ topic, messages });
      [messages, characters] = [[], 0];
    }
  }

  async close(): Promise<void> {
    await this.producer.disconnect();
    this.sockets.abort();
  }
}

/** kafkajs never gets past a listed broker that is silent, so it is given those that answer. */
async function createClient(settings: KafkaSettings, signal: AbortSignal): Promise<Kafka> {
  const cluster = new Cluster(settings);
  const { informants } = await cluster.survey().finally(() => cluster.close());
  // kafkajs splits an address at its first colon, so it cannot be given an IPv6 one.
  const usable = informants.filter((address) => address.split(':').length === 2);
  return quietClient(
    new kafkajs.Kafka({
      brokers: [...usable, ...settings.brokers],
      clientId: settings.clientId,
      ssl: settings.ssl,
      sasl: cluster.login.options,
      connectionTimeout: settings.connectionTimeout,
      requestTimeout: settings.requestTimeout,
      reauthenticationThreshold: LOGIN_MARGIN_MS,
      retry: { retries: settings.brokers.length - 1, initialRetryTime: 50, maxRetryTime: 200 },
      logLevel: kafkajs.logLevel.NOTHING,
      socketFactory: (target) => openSocket(target, signal),
    }),
  );
}

async function createMissingTopics(kafka: Kafka, topics: readonly string[]): Promise<void> {
  const admin = kafka.admin({ retry: RETRY });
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
