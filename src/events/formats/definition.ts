/** A schema as a registry gives it, and the bytes that name one. */

export const SCHEMA_TYPES = ['AVRO', 'PROTOBUF', 'JSON'] as const;

export interface SchemaDefinition {
  readonly type: (typeof SCHEMA_TYPES)[number];
  readonly text: string;
  /** All that it refers to, however indirectly. Each comes after those that it needs. */
  readonly references: readonly { readonly name: string; readonly text: string }[];
}

/** Reads what follows the prefix into a value such as JSON has. Throws if the bytes do not fit. */
export type PayloadReader = (bytes: Buffer) => unknown;

/** Confluent's wire format begins with a zero byte, and the schema's id in four more. */
export const PREFIX_LENGTH = 5;

/** 0 for data that is not in the wire format. Registries count from 1, and JSON has no zero byte. */
export function schemaIdOf(data: Buffer, at = 0, size = data.length): number {
  if (size < PREFIX_LENGTH || data[at] !== 0) return 0;
  return Math.max(
    0,
    (data[at + 1] << 24) | (data[at + 2] << 16) | (data[at + 3] << 8) | data[at + 4],
  );
}

/** A long or a UUID, as Kafka's own serializers write them, may begin with a zero byte by chance. */
export function mayBeBareKey(length: number): boolean {
  return length === 8 || length === 16;
}
