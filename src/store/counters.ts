/** Totals over all stored events under the rules in force, changed in the same transactions. */
import { sql } from 'kysely';
import type { EventCounts } from '../estimators/report.js';
import { lockOrder } from './database.js';
import type { Totals } from './records.js';
import type { Queries } from './schema.js';

export type Counter =
  | 'accepted'
  | 'duplicate'
  | 'ignored'
  | `rejected:${string}`
  /** The rows of `rejected_events`. */
  | 'kept'
  /** The rejected events that rebuilds have used since the last `rejected --resend`. */
  | 'recovered'
  | 'recovered-duplicate';

const REJECTED = 'rejected:';

export class Counts {
  private readonly values: Map<Counter, number>;

  constructor(entries: Iterable<readonly [Counter, number]> = []) {
    this.values = new Map(entries);
  }

  static parse(json: string): Counts {
    return new Counts(JSON.parse(json) as [Counter, number][]);
  }

  get(name: Counter): number {
    return this.values.get(name) ?? 0;
  }

  add(name: Counter, amount: number): this {
    if (amount !== 0) this.values.set(name, this.get(name) + amount);
    return this;
  }

  addAll(other: Counts, sign: 1 | -1 = 1): this {
    for (const [name, amount] of other.values) this.add(name, sign * amount);
    return this;
  }

  /** Some of the events that were counted as accepted are duplicates. */
  addDuplicates(amount: number): this {
    return this.add('accepted', -amount).add('duplicate', amount);
  }

  /** Those that are not 0, by name. */
  toJSON(): [Counter, number][] {
    return [...this.values].filter(([, value]) => value !== 0).sort(([a], [b]) => lockOrder(a, b));
  }

  get rejected(): number {
    return Object.values(this.events().rejected).reduce((sum, count) => sum + count, 0);
  }

  events(): EventCounts {
    const rejected = this.toJSON()
      .filter(([name, value]) => name.startsWith(REJECTED) && value > 0)
      .map(([name, value]) => [name.slice(REJECTED.length), value] as const);
    return {
      accepted: this.get('accepted'),
      duplicate: this.get('duplicate'),
      ...(this.get('ignored') > 0 && { ignored: this.get('ignored') }),
      rejected: Object.fromEntries(rejected),
    };
  }

  totals(): Totals {
    return { events: this.events(), rejectedOverflow: this.rejected - this.get('kept') };
  }
}

export async function readCounters(db: Queries): Promise<Counts> {
  const rows = await db.selectFrom('counters').selectAll().execute();
  return new Counts(rows.map(({ name, total }) => [name as Counter, total]));
}

export async function addToCounters(db: Queries, amounts: Counts): Promise<void> {
  const rows = amounts.toJSON().map(([name, total]) => ({ name, total }));
  if (rows.length === 0) return;
  await db
    .insertInto('counters')
    .values(rows)
    .onConflict((conflict) =>
      conflict.column('name').doUpdateSet({ total: sql`counters.total + excluded.total` }),
    )
    .execute();
}
