/** A sample of Kafka's topics with its schemas, for the commands that have no store. */
import type { KafkaSettings } from '../config/kafka.js';
import { schemaIdOf } from '../events/formats/definition.js';
import { Schemas } from '../events/formats/schemas.js';
import { quote } from '../events/rejection.js';
import { InputError } from '../experiment/input-error.js';
import { sampleTopics, type SampledRecord, type SampleSize } from './kafka/sample.js';
import { partitionName } from './record-sink.js';
import { fetchSchemas } from './registry/fetch-schemas.js';

export interface TopicSample {
  readonly records: readonly SampledRecord[];
  readonly schemas: Schemas;
  /** Whether no record was left unread. */
  readonly whole: boolean;
}

/** Such as `orders-2@1081`. */
export function sampledOriginOf(record: SampledRecord): string {
  return `${partitionName(record)}@${record.offset}`;
}

/** `registrySetting` is how the user would name a registry. */
export async function readTopicSample(
  settings: KafkaSettings,
  size: SampleSize,
  registrySetting: string,
): Promise<TopicSample> {
  const { records, whole } = await sampleTopics(settings, size);
  const { schemaRegistry, requestTimeout } = settings;
  if (schemaRegistry) {
    const payloads = records.flatMap(({ key, value }) => [key, value]);
    return {
      records,
      whole,
      schemas: await fetchSchemas(payloads, schemaRegistry, requestTimeout),
    };
  }
  const encoded = records.find(({ value }) => value && schemaIdOf(value) > 0);
  if (encoded === undefined) return { records, whole, schemas: new Schemas() };
  throw new InputError(
    `The records of ${quote(encoded.topic)} were written through a schema registry: name it in ${registrySetting}.`,
  );
}
