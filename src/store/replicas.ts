/** Which monitors are using the store. Like a lease, an entry runs out unless it is renewed. */
import { sql } from 'kysely';
import type { Queries, Tables } from './schema.js';

export type Replica = Pick<Tables['replicas'], 'id' | 'configuration'>;

export class Replicas {
  constructor(private readonly db: Queries) {}

  /** Also drops the entries that have run out by `now`. */
  async announce({ id, configuration }: Replica, now: number, until: number): Promise<void> {
    const seniority = sql<number>`(select coalesce(max(seniority), 0) + 1 from replicas)`;
    await this.db
      .insertInto('replicas')
      .values({ id, configuration, seniority, alive_until: until })
      .onConflict((conflict) =>
        conflict.column('id').doUpdateSet({ configuration, alive_until: until }),
      )
      .execute();
    await this.db
      .deleteFrom('replicas')
      .where('alive_until', '<=', now)
      .where('id', '!=', id)
      .execute();
  }

  async leave(id: string): Promise<void> {
    await this.db.deleteFrom('replicas').where('id', '=', id).execute();
  }

  /** The longest serving first. */
  alive(now: number): Promise<Replica[]> {
    return this.db
      .selectFrom('replicas')
      .select(['id', 'configuration'])
      .where('alive_until', '>', now)
      .orderBy('seniority')
      .orderBy('id')
      .execute();
  }
}
