/** From the bytes of a record's value or key to what they hold. */
import { isUtf8 } from 'node:buffer';
import { isJsonObject } from '../mapping/fields.js';
import { Rejection } from '../rejection.js';
import { withConnectTypes } from './connect.js';
import { mayBeBareKey, schemaIdOf } from './definition.js';
import { parseJson, quoteLongIntegers } from './json.js';
import type { Schemas } from './schemas.js';

export type Payload = Buffer | string;

/**
 * An event, a list of events, or a Rejection. Several lines of JSON give a list, in which a line
 * that is not JSON is a Rejection. With `exact`, integers too long for a double are given as text.
 */
export function readValue(data: Payload, schemas: Schemas, exact: boolean): unknown {
  // Bytes that are all ASCII come as a string from the journal, or from another thread.
  const bytes = typeof data !== 'string' ? data : data.charCodeAt(0) === 0 && Buffer.from(data);
  return bytes && schemaIdOf(bytes) > 0 ? schemas.read(bytes) : readText(data, exact);
}

function readText(data: Payload, exact: boolean): unknown {
  const text = typeof data === 'string' ? data : data.toString();
  if (typeof data !== 'string' && text.includes('\ufffd') && !isUtf8(data)) {
    return new Rejection('bad-json', 'not JSON: the bytes are not UTF-8 text');
  }
  const value = parseJson(exact ? quoteLongIntegers(text) : text);
  if (!(value instanceof Rejection)) return value;
  const lines = text.split(/\r?\n/).filter((line) => line.trim() !== '');
  // A document that was written over several lines, and is damaged, must not be read in part.
  if (lines.length < 2 || !isJsonObject(parsed(lines[0]))) return value;
  return lines.map((line) => {
    const event = readText(line, exact);
    return event instanceof Rejection ? new Rejection(event.reason, event.message, line) : event;
  });
}

function parsed(text: string): unknown {
  const value = parseJson(quoteLongIntegers(text));
  return value instanceof Rejection ? undefined : value;
}

/** A key in Confluent's wire format, or a Rejection. Undefined for any other key. */
export function readEncodedKey(key: Buffer, schemas: Schemas): unknown {
  if (schemaIdOf(key) === 0) return undefined;
  const value = schemas.read(key);
  if (!(value instanceof Rejection)) return value;
  return mayBeBareKey(key.length)
    ? undefined
    : new Rejection(value.reason, `the key: ${value.message}`);
}

/** Text, or the fields of JSON, or an integer as Kafka's own serializers write it. */
export function readKey(key: Buffer): unknown {
  const text = key.toString();
  if (!isUtf8(key) || /[^\P{Cc}\s]/u.test(text)) {
    if (key.length === 4) return key.readInt32BE();
    return key.length === 8 ? String(key.readBigInt64BE()) : key.toString('hex');
  }
  const value = /^\s*["{]/.test(text) ? (parsed(text) ?? text) : text;
  return isJsonObject(value) && 'schema' in value && 'payload' in value
    ? withConnectTypes(value).payload
    : value;
}
