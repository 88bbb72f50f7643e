/** Records in Confluent's wire format, for tests that need no real producer. */
import avsc from 'avsc';
import protobuf from 'protobufjs';
import type { SchemaDefinition } from '../../../src/events/formats/definition.js';

export function framed(id: number, ...parts: (Uint8Array | number[] | string)[]): Buffer {
  const prefix = Buffer.alloc(5);
  prefix.writeInt32BE(id, 1);
  return Buffer.concat([prefix, ...parts.map((part) => Buffer.from(part as string))]);
}

export interface Format {
  readonly definition: SchemaDefinition;
  write(id: number, value: unknown): Buffer;
}

export function avroFormat(schema: object | string): Format {
  const type = avsc.Type.forSchema(schema as avsc.Schema);
  return {
    definition: { type: 'AVRO', text: JSON.stringify(schema), references: [] },
    write: (id, value) => framed(id, type.toBuffer(value)),
  };
}

/** Writes the file's first message, which has this name. */
export function protobufFormat(text: string, message: string): Format {
  const root = protobuf.Root.fromJSON(protobuf.common.get('google/protobuf/timestamp.proto')!);
  const type = protobuf.parse(text, root, { keepCase: true }).root.lookupType(message);
  return {
    definition: { type: 'PROTOBUF', text, references: [] },
    write: (id, value) => framed(id, [0], type.encode(type.fromObject(value as object)).finish()),
  };
}
