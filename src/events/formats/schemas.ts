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

/** The schemas that are known, by their ids in the registry. */
export class Schemas {
  /** Grows with each change. */
  revision = 0;
  readonly #definitions = new Map<number, SchemaDefinition>();
  readonly #readers = new Map<number, PayloadReader>();

  get definitions(): ReadonlyMap<number, SchemaDefinition> {
    return this.#definitions;
  }

  /** Whether the id has this very definition. */
  holds(id: number, definition: SchemaDefinition): boolean {
    return JSON.stringify(this.#definitions.get(id)) === JSON.stringify(definition);
  }

  set(id: number, definition: SchemaDefinition): void {
    if (this.holds(id, definition)) return;
    this.#definitions.set(id, definition);
    this.#readers.delete(id);
    this.revision++;
  }

  /** The value of a key or value in Confluent's wire format, or a Rejection. It never throws. */
  read(bytes: Buffer): unknown {
    if (bytes.length > MAX_EVENT_LENGTH)
      return new Rejection('too-large', `the event is longer than ${MAX_EVENT_LENGTH} bytes`);
    const id = schemaIdOf(bytes);
    return (this.#readers.get(id) ?? this.#compile(id))(bytes);
  }

  #compile(id: number): PayloadReader {
    const definition = this.#definitions.get(id);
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
    this.#readers.set(id, reader);
    return reader;
  }
}
