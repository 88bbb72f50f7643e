import type { SchemaDefinition } from '../../../src/events/formats/definition.js';
import { Schemas } from '../../../src/events/formats/schemas.js';
import { framed } from '../../support/registry/wire.js';

/** Reads what follows a record's prefix, by one schema. */
export function readerOf(
  type: SchemaDefinition['type'],
  text: string,
  references: Record<string, string> = {},
) {
  const referred = Object.entries(references).map(([name, text]) => ({ name, text }));
  const schemas = new Schemas(new Map([[7, { type, text, references: referred }]]));
  return (...parts: (Uint8Array | number[] | string)[]) => schemas.read(framed(7, ...parts));
}

export function varint(unsigned: bigint): number[] {
  const low = Number(unsigned & 0x7fn);
  return unsigned < 0x80n ? [low] : [low | 0x80, ...varint(unsigned >> 7n)];
}

export function zigzag(integer: bigint | number): number[] {
  return varint((BigInt(integer) << 1n) ^ (BigInt(integer) >> 63n));
}
