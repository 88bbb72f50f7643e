/** The registry's schemas, kept so that the journal can be read without it. */
import type { SchemaDefinition } from '../events/formats/definition.js';
import type { Definitions } from '../events/formats/schemas.js';
import type { Queries } from './schema.js';

/** Garbage may name any number of ids. Real ones are low, so the highest are forgotten. */
const MAX_WANTED = 1000;

export async function readSchemas(db: Queries): Promise<Definitions> {
  const rows = await db.selectFrom('schemas').selectAll().execute();
  return new Map(
    rows.flatMap(({ id, definition }) =>
      definition === null ? [] : [[id, JSON.parse(definition) as SchemaDefinition]],
    ),
  );
}

export async function readSchemaIds(db: Queries): Promise<number[]> {
  return (await db.selectFrom('schemas').select('id').execute()).map(({ id }) => id);
}

/** Gives what the store had under the id before. */
export async function saveSchema(
  db: Queries,
  id: number,
  schema: SchemaDefinition,
): Promise<'nothing' | 'wanted' | 'same' | 'another'> {
  const definition = JSON.stringify(schema);
  const before = await db.selectFrom('schemas').selectAll().where('id', '=', id).executeTakeFirst();
  await db
    .insertInto('schemas')
    .values({ id, definition })
    .onConflict((conflict) => conflict.column('id').doUpdateSet({ definition }))
    .execute();
  if (before === undefined) return 'nothing';
  if (before.definition === null) return 'wanted';
  return before.definition === definition ? 'same' : 'another';
}

export async function wantSchemas(db: Queries, ids: readonly number[]): Promise<void> {
  const lowest = ids.toSorted((a, b) => a - b).slice(0, MAX_WANTED);
  await db
    .insertInto('schemas')
    .values(lowest.map((id) => ({ id, definition: null })))
    .onConflict((conflict) => conflict.column('id').doNothing())
    .execute();
  const kept = db.selectFrom('schemas').select('id').where('definition', 'is', null);
  await db
    .deleteFrom('schemas')
    .where('definition', 'is', null)
    .where('id', 'not in', kept.orderBy('id').limit(MAX_WANTED))
    .execute();
}
