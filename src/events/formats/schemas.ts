import { isDeepStrictEqual } from 'node:util';
import { excerpt, Rejection } from '../rejection.js';
import { MAX_EVENT_LENGTH } from '../settings.js';
import { avroReader } from './avro.js';
import { schemaIdOf, type PayloadReader, type SchemaDefinition } from './definition.js';
import { jsonSchemaReader } from './json-schema.js';
import { protobufReader } from './protobuf.js';

/** Each loads its library when it is first called. */
const FORMATS = {
  AVRO: { name: 'Avro', readerOf: avroReader },
  PROTOBUF: { name: 'Protobuf', readerOf: protobufReader },
  JSON: { name: 'JSON', readerOf: jsonSchemaReader },
};

export type Definitions = ReadonlyMap<number, SchemaDefinition>;

/** A fixed set of schemas, by their ids in the registry. */
export class Schemas {
  private readonly readers = new Map<number, PayloadReader>();

  constructor(readonly definitions: Definitions = new Map()) {}

  /** Whether the id has this very definition. */
  holds(id: number, definition: SchemaDefinition): boolean {
    return isDeepStrictEqual(this.definitions.get(id), definition);
  }

  /** This set itself, if it has just these definitions. Another keeps what this one has compiled. */
  changedTo(definitions: Definitions): Schemas {
    if (isDeepStrictEqual(definitions, this.definitions)) return this;
    const next = new Schemas(definitions);
    for (const [id, definition] of definitions) {
      const reader = this.readers.get(id);
      if (reader && this.holds(id, definition)) next.readers.set(id, reader);
    }
    return next;
  }

  /** The value of a key or value in Confluent's wire format, or a Rejection. It never throws. */
  read(bytes: Buffer): unknown {
    if (bytes.length > MAX_EVENT_LENGTH)
      return new Rejection('too-large', `the event is longer than ${MAX_EVENT_LENGTH} bytes`);
    const id = schemaIdOf(bytes);
    return (this.readers.get(id) ?? this.compile(id))(bytes);
  }

  private compile(id: number): PayloadReader {
    const definition = this.definitions.get(id);
    if (definition === undefined) {
      const message = `the record names schema ${id}, which no registry has given (kafka.schemaRegistry)`;
      return () => new Rejection('unknown-schema', message);
    }
    const { name, readerOf } = FORMATS[definition.type];
    const rejection = (what: string, error: unknown): Rejection =>
      new Rejection('bad-encoding', `${what}: ${excerpt((error as Error).message, 160)}`);
    let reader: PayloadReader;
    try {
      const read = readerOf(definition);
      reader = (bytes) => {
        try {
          return read(bytes);
        } catch (error) {
          return rejection(`the record does not fit ${name} schema ${id}`, error);
        }
      };
    } catch (error) {
      const unreadable = rejection(`${name} schema ${id} cannot be read`, error);
      reader = () => unreadable;
    }
    this.readers.set(id, reader);
    return reader;
  }
}
