/** How far each partition of the log has been stored. */
import { sql } from 'kysely';
import {
  partitionName,
  type Partition,
  type Position,
  type RecordBatch,
} from '../sources/record-sink.js';
import { inLots, lockOrder } from './database.js';
import type { Queries, Tables } from './schema.js';

export type PositionMove = Omit<RecordBatch, 'records'>;
type Row = Tables['positions'];

export async function readPositions(db: Queries): Promise<(Partition & Position)[]> {
  const rows = await db.selectFrom('positions').selectAll().execute();
  return rows.flatMap(({ topic, partition, next_record: offset, bookmark }) =>
    offset === null ? [] : { topic, partition, offset, bookmark },
  );
}

/**
 * Compare-and-set for each list of moves as a whole: says whether its positions were all as
 * expected, and if so moves them. The rows stay locked until the transaction ends.
 */
export async function movePositions(
  db: Queries,
  lists: readonly (readonly PositionMove[])[],
): Promise<boolean[]> {
  const stored = await lockPositions(db, lists.flat());
  const moved = new Map<string, Row>();
  const outcomes = lists.map((moves) => {
    const trial = new Map<string, Row>();
    for (const move of moves) {
      const key = partitionName(move);
      if (!isAt(trial.get(key) ?? moved.get(key) ?? stored.get(key), move.expected)) return false;
      const { topic, partition, next } = move;
      trial.set(key, { topic, partition, next_record: next.offset, bookmark: next.bookmark });
    }
    for (const [key, row] of trial) moved.set(key, row);
    return true;
  });
  for await (const rows of inLots([...moved.values()])) {
    await db
      .insertInto('positions')
      .values(rows)
      .onConflict((conflict) =>
        conflict.columns(['topic', 'partition']).doUpdateSet({
          next_record: sql`excluded.next_record`,
          bookmark: sql`excluded.bookmark`,
        }),
      )
      .execute();
  }
  return outcomes;
}

function isAt(row: Row | undefined, expected: Position | null): boolean {
  if (expected === null) return row?.next_record === null;
  return row?.next_record === expected.offset && row.bookmark === expected.bookmark;
}

/** A new partition gets a row without an offset, so that there is always a row to lock. */
async function lockPositions(
  db: Queries,
  moves: readonly PositionMove[],
): Promise<Map<string, Row>> {
  const blanks = [...new Map(moves.map((move) => [partitionName(move), move]))]
    .sort(([a], [b]) => lockOrder(a, b))
    .map(([, { topic, partition }]) => ({ topic, partition, next_record: null, bookmark: '' }));
  const stored = new Map<string, Row>();
  for await (const some of inLots(blanks)) {
    const rows = await db
      .insertInto('positions')
      .values(some)
      .onConflict((conflict) =>
        conflict.columns(['topic', 'partition']).doUpdateSet({ bookmark: sql`positions.bookmark` }),
      )
      .returningAll()
      .execute();
    for (const row of rows) stored.set(partitionName(row), row);
  }
  return stored;
}
