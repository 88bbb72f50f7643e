/**
 * JSON under a JSON Schema. It is not validated: the schema only shows where Kafka Connect has
 * written a decimal as base64, or a date as a count of days.
 */
import { isUtf8 } from 'node:buffer';
import { isJsonObject } from '../mapping/fields.js';
import { Rejection } from '../rejection.js';
import { logicalType, type Convert } from './connect.js';
import { PREFIX_LENGTH, type PayloadReader, type SchemaDefinition } from './definition.js';
import { parseJson, quoteLongIntegers } from './json.js';

interface Node {
  readonly title?: string;
  readonly 'connect.parameters'?: { readonly scale?: string };
  readonly properties?: Record<string, Node>;
  readonly items?: Node;
  readonly oneOf?: readonly Node[];
}

const LONG_INTEGER = /[:,[]\s*-?\d{16}|^\s*-?\d{16}/;

export function jsonSchemaReader({ text }: SchemaDefinition): PayloadReader {
  const convert = converterOf(JSON.parse(text) as Node);
  return (bytes) => {
    const json = bytes.toString('utf8', PREFIX_LENGTH);
    if (json.includes('\ufffd') && !isUtf8(bytes.subarray(PREFIX_LENGTH)))
      throw new Error('the bytes are not UTF-8 text');
    const value = parseJson(LONG_INTEGER.test(json) ? quoteLongIntegers(json) : json);
    if (value instanceof Rejection) throw new Error(value.message);
    return convert ? convert(value) : value;
  };
}

/** Null where nothing needs a change. Kafka Connect writes a schema out in full, with no `$ref`. */
function converterOf(node: Node | boolean | null | undefined): Convert | null {
  if (!node || node === true) return null;
  const logical = logicalType(node.title, node['connect.parameters']);
  if (logical) return logical;
  // An optional field is one of null and its type.
  if (node.oneOf?.length === 2) return converterOf(node.oneOf[1]) ?? converterOf(node.oneOf[0]);
  const item = converterOf(node.items);
  if (item) return (value) => (Array.isArray(value) ? value.map(item) : value);
  const properties = Object.entries(node.properties ?? {}).flatMap(([name, property]) => {
    const convert = converterOf(property);
    return convert ? [{ name, convert }] : [];
  });
  if (properties.length === 0) return null;
  return (value) => {
    if (!isJsonObject(value)) return value;
    const object = value as Record<string, unknown>;
    for (const { name, convert } of properties)
      if (Object.hasOwn(object, name)) object[name] = convert(object[name]);
    return object;
  };
}
