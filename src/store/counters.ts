/** Totals over the store's life, kept in the same transactions as what they count. */
import { sql } from 'kysely';
import { lockOrder } from './database.js';
import type { Totals } from './records.js';
import type { Queries } from './schema.js';

export type Counter =
  'accepted' | 'duplicate' | `rejected:${string}` | 'rejected-overflow' | 'last-rejected-id';

const REJECTED = 'rejected:';

export class Tally {
  constructor(private readonly values = new Map<Counter, number>()) {}

  get(name: Counter): number {
    return this.values.get(name) ?? 0;
  }

  add(name: Counter, amount: number): this {
    if (amount !== 0) this.values.set(name, this.get(name) + amount);
    return this;
  }

  /** In lock order. */
  entries(): [Counter, number][] {
    return [...this.values].sort(([a], [b]) => lockOrder(a, b));
  }

  totals(): Totals {
    const rejected = this.entries()
      .filter(([name, value]) => name.startsWith(REJECTED) && value > 0)
      .map(([name, value]) => [name.slice(REJECTED.length), value] as const);
    return {
      events: {
        accepted: this.get('accepted'),
        duplicate: this.get('duplicate'),
        rejected: Object.fromEntries(rejected),
      },
      rejectedOverflow: this.get('rejected-overflow'),
    };
  }
}

export async function readCounters(db: Queries): Promise<Tally> {
  return tallyOf(await db.selectFrom('counters').selectAll().execute());
}

/** Gives the new totals of the counters that were added to. */
export async function addToCounters(db: Queries, amounts: Tally): Promise<Tally> {
  const rows = amounts.entries().map(([name, value]) => ({ name, value }));
  if (rows.length === 0) return amounts;
  return tallyOf(
    await db
      .insertInto('counters')
      .values(rows)
      .onConflict((conflict) =>
        conflict.column('name').doUpdateSet({ value: sql`counters.value + excluded.value` }),
      )
      .returningAll()
      .execute(),
  );
}

function tallyOf(rows: readonly { name: string; value: number }[]): Tally {
  return new Tally(new Map(rows.map(({ name, value }) => [name as Counter, value])));
}
