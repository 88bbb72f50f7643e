import { randomBytes } from 'node:crypto';
import kafkajs, { type Admin, type Kafka, type Message, type ProducerConfig } from 'kafkajs';
import { quietClient } from '../../../src/sources/kafka/kafkajs.js';
import { output } from '../child.js';
import { findProgram } from '../parts.js';
import { until } from '../poll.js';
import type { BrokerAddress } from './node.js';

const MESSAGES_PER_REQUEST = 2000;

export function uniqueName(prefix: string): string {
  return `${prefix}-${randomBytes(4).toString('hex')}`;
}

export function clientOf({ brokers, impatient }: BrokerAddress): Kafka {
  const kafka = new kafkajs.Kafka({
    brokers,
    connectionTimeout: 10_000,
    requestTimeout: impatient ? 4000 : 30_000,
    retry: { retries: impatient ? 0 : 8, initialRetryTime: 50, maxRetryTime: 1000 },
    logLevel: kafkajs.logLevel.NOTHING,
  });
  return quietClient(kafka);
}

export async function withAdmin<T>(
  broker: BrokerAddress,
  use: (admin: Admin) => Promise<T>,
): Promise<T> {
  const admin = clientOf(broker).admin();
  try {
    await admin.connect();
    return await use(admin);
  } finally {
    await admin.disconnect();
  }
}

/** Creates a topic, waits until the broker serves it, and gives its name. */
export async function createTopic(
  broker: BrokerAddress,
  numPartitions: number,
  { topic = uniqueName('events'), config = {} as Record<string, string> } = {},
): Promise<string> {
  const configEntries = Object.entries(config).map(([name, value]) => ({ name, value }));
  await until(`topic ${topic}`, () =>
    withAdmin(broker, async (admin) => {
      const topics = [{ topic, numPartitions, configEntries }];
      await admin.createTopics({ topics, waitForLeaders: false });
      return admin.fetchTopicOffsets(topic);
    }),
  );
  return topic;
}

export async function connectProducer(broker: BrokerAddress, config: ProducerConfig = {}) {
  const createPartitioner = kafkajs.Partitioners.DefaultPartitioner;
  const producer = clientOf(broker).producer({ createPartitioner, ...config });
  await producer.connect();
  return producer;
}

/** Strings go round the partitions; a message may name its own. */
export async function produce(
  broker: BrokerAddress,
  topic: string,
  values: readonly (string | Message)[],
): Promise<void> {
  const producer = await connectProducer(broker);
  try {
    for (let start = 0; start < values.length; start += MESSAGES_PER_REQUEST) {
      const messages = values
        .slice(start, start + MESSAGES_PER_REQUEST)
        .map((value) => (typeof value === 'string' ? { value } : value));
      await producer.send({ topic, messages });
    }
  } finally {
    await producer.disconnect();
  }
}

/** Runs kcat, a client that shares no code with kafkajs. */
export function kcat({ brokers }: BrokerAddress, args: string[], input?: string): Promise<string> {
  const program = findProgram('kcat', 'kafkacat') ?? 'kcat';
  return output(program, ['-b', brokers.join(), ...args], { input });
}
