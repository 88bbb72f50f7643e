/** Lays Kafka's records out as a sample, with columns for their keys, headers and times. */
import { flatten } from '../../config/rows.js';
import { withConnectTypes } from '../../events/formats/connect.js';
import { jsonOf } from '../../events/formats/json.js';
import { readEncodedKey, readKey, readValue } from '../../events/formats/payload.js';
import { isJsonObject, type JsonObject } from '../../events/mapping/fields.js';
import { readHeaders } from '../../events/mapping/surroundings.js';
import { quoteSome, Rejection } from '../../events/rejection.js';
import { InputError } from '../../experiment/input-error.js';
import { sampledOriginOf, type TopicSample } from '../../sources/topic-sample.js';
import { Column } from './column.js';
import { SampleBuilder, type Sample } from './sample.js';

export function tabulateTopics(
  { records, schemas, whole }: TopicSample,
  names: readonly string[],
): Sample {
  const builder = new SampleBuilder();
  const header = new Map<string, number>();
  const topics: string[] = [];
  let fault = '';
  for (const record of records) {
    const { topic, key, value, headers, timestamp = -1 } = record;
    const read = value && readValue(value, schemas, true);
    if (read instanceof Rejection) fault ||= ` At ${sampledOriginOf(record)}: ${read.message}.`;
    for (const event of [read].flat()) {
      if (!isJsonObject(event) || event instanceof Rejection) continue;
      const around = {
        $key: key && (readEncodedKey(key, schemas) ?? readKey(key)),
        $headers: headers && readHeaders(headers),
        $timestamp: timestamp < 0 ? null : new Date(timestamp).toJSON(),
      };
      // Decoded records hold dates and long integers, which JSON writes as text.
      const plain = JSON.parse(jsonOf({ ...around, ...withConnectTypes(event) })) as JsonObject;
      builder.add(flatten(plain, '', header, []));
      topics.push(topic);
    }
  }
  const { rows } = builder;
  if (rows.length === 0) throw new InputError(`There is no event in ${quoteSome(names)}.${fault}`);
  const columns = builder.columns([...header.keys()]);
  return { columns, rows, topic: new Column('topic', topics, rows), delimiter: null, whole };
}
