import type { RegistrySettings } from '../../config/kafka.js';
import { schemaIdOf, type SchemaDefinition } from '../../events/formats/definition.js';
import { Schemas } from '../../events/formats/schemas.js';
import { RegistryClient } from './client.js';

/**
 * The schemas that some keys and values name, for a command that has no store. Those that the
 * registry lacks are left out. Rejects if it cannot be asked.
 */
export async function fetchSchemas(
  payloads: Iterable<Buffer | null | undefined>,
  settings: RegistrySettings,
  timeoutMs: number,
): Promise<Schemas> {
  const client = new RegistryClient(settings, timeoutMs);
  const definitions = new Map<number, SchemaDefinition>();
  for (const id of new Set(Array.from(payloads, (data) => (data ? schemaIdOf(data) : 0)))) {
    const definition = id === 0 ? null : await client.definition(id);
    if (definition) definitions.set(id, definition);
  }
  return new Schemas(definitions);
}
