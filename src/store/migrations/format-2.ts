/**
 * Adds the journal, the catalog and generations. Each experiment's cells become its first
 * generation, under its own id, so no blob is rewritten.
 *
 * Format 1's monitors check the format only when they start. So a column that each of their writes
 * names is renamed, and one that is still running fails instead of writing.
 */
import { sql } from 'kysely';
import type { Catalog, Gap, Listing } from '../catalog.js';
import { decodeCells } from '../cell-blob.js';
import type { Meaning } from '../meaning.js';
import { FIRST_RECORD, type Dialect, type Queries } from '../schema.js';

interface Format1Layout {
  readonly meaning: Meaning;
  readonly units: string[];
  readonly outcomes: string[];
  /** The outcomes being recorded, each with the last period that was stored without it. */
  readonly recording: [outcome: string, addedAfter: number | null][];
}

export async function toFormat2(db: Queries, dialect: Dialect): Promise<void> {
  for (const statement of statements(dialect)) await sql.raw(statement).execute(db);

  const { rows } = await sql<{ id: string; layout: string }>`
    select id, layout from experiments order by id`.execute(db);
  const listings: Listing[] = [];
  for (const { id, layout } of rows) {
    listings.push(await listingOf(db, id, JSON.parse(layout) as Format1Layout));
  }
  const catalog: Catalog = {
    inForce: null,
    generations: 0,
    listings,
    upgraded: listings.length > 0,
  };
  await db
    .insertInto('catalog')
    .values({ body: JSON.stringify(catalog) })
    .execute();
  await sql`drop table experiments`.execute(db);

  // Serial numbers go on from the ids of rejected events, and leave out one for all other events.
  const counters = await db.selectFrom('counters').selectAll().execute();
  const lastId = counters.find(({ name }) => name === 'last-rejected-id')?.total ?? 0;
  const head = FIRST_RECORD + lastId + Number(counters.length > 0);
  await db
    .insertInto('state')
    .values({ edition: 0, horizon: head, head, compacted: head, journal_bytes: 0, replayed: null })
    .execute();
  await sql`delete from counters where name in ('last-rejected-id', 'rejected-overflow')`.execute(
    db,
  );
  await sql`insert into counters select 'kept', count(*) from rejected_events`.execute(db);
}

function statements(dialect: Dialect): string[] {
  const bytes = dialect === 'sqlite' ? 'blob' : 'bytea';
  const instant = 'double precision';
  return [
    // In the order in which a commit locks the tables, as a replica may be in the middle of one.
    'alter table positions rename column next_offset to next_record',
    ...(dialect === 'postgres' ? ['lock table experiments'] : []),
    'alter table periods rename column experiment to generation',
    'alter table periods add column duplicates bigint not null default 0',
    'alter table periods add column assigned_from bigint default 0',
    'alter table periods add column observed_from bigint default 0',
    'alter table periods add column carried integer not null default 0',
    `alter table periods add column base_cells ${bytes}`,
    'alter table periods add column base_chunks integer not null default 0',
    'alter table periods add column base_duplicates bigint not null default 0',
    'alter table periods add column base_through bigint not null default 0',
    'update periods set observed_from = null where opened_at is null',
    'alter table seen_ids rename column experiment to generation',
    'alter table counters rename column value to total',
    'alter table publications rename column owner to holder',
    "alter table publications add column generation text not null default ''",
    'alter table publications add column basis text',
    'update publications set generation = experiment, holder = null, lease_until = 0',
    'alter table write_probe rename column filler to padding',
    `create table state (edition bigint not null, horizon bigint not null, head bigint not null,
       compacted bigint not null, journal_bytes bigint not null, replayed bigint)`,
    'create table catalog (body text not null)',
    'create table definitions (experiment text primary key, body text not null)',
    'create table schemas (id integer primary key, definition text)',
    // As an integer, the key is SQLite's row id, and large rows are appended in order.
    `create table journal (first_record ${dialect === 'sqlite' ? 'integer' : 'bigint'} primary key,
       records integer not null, at ${instant} not null, raw_bytes bigint not null,
       bytes bigint not null, counts text not null, data ${bytes} not null)`,
    // It is compressed already.
    ...(dialect === 'postgres' ? ['alter table journal alter data set storage external'] : []),
    `create table generations (id text primary key, revision bigint not null,
       duplicates bigint not null, valueless text not null, carry_from bigint,
       sealed_runs integer not null, open_pages integer not null)`,
    'insert into generations select id, revision, 0, valueless, null, 0, 0 from experiments',
    `create table versions (generation text not null, run integer not null, page integer not null,
       data ${bytes} not null, primary key (generation, run, page))`,
    // Hashes do not compress.
    ...(dialect === 'postgres' ? ['alter table versions alter data set storage external'] : []),
    `create table replicas (id text primary key, seniority bigint not null,
       configuration text not null, alive_until ${instant} not null)`,
  ];
}

async function listingOf(db: Queries, id: string, layout: Format1Layout): Promise<Listing> {
  const { meaning, units, outcomes, recording } = layout;
  const recorded = recording.map(([name]) => name);
  const gaps: Gap[] = [];
  for (const [name, addedAfter] of recording) {
    const lacking = await periodsLacking(db, id, outcomes.indexOf(name), addedAfter);
    const reading = { units, outcomes: recorded.filter((other) => other !== name) };
    if (lacking) gaps.push({ ...lacking, lastAssigned: lacking.last, reading });
  }
  return {
    id,
    definition: null,
    configured: true,
    slots: { units, outcomes },
    current: {
      id,
      fingerprint: null,
      context: null,
      through: null,
      reading: { units, outcomes: recorded },
      metrics: [],
      meaning,
      gaps,
      missed: [],
      unreadable: [],
    },
    next: null,
  };
}

/** The span of the periods up to `last` that have outcomes, but none in the slot. */
async function periodsLacking(
  db: Queries,
  generation: string,
  slot: number,
  last: number | null,
): Promise<Pick<Gap, 'first' | 'last'> | null> {
  if (last === null) return null;
  const stored = db.selectFrom('periods').where('generation', '=', generation);
  const opened = await stored
    .select('period')
    .where('period', '<=', last)
    .where('opened_at', 'is not', null)
    .orderBy('period')
    .execute();
  const lacking: number[] = [];
  for (const { period } of opened) {
    const row = await stored.select('cells').where('period', '=', period).executeTakeFirstOrThrow();
    if (!decodeCells(row.cells).totals.some(({ outcome }) => outcome === slot))
      lacking.push(period);
  }
  return lacking.length === 0 ? null : { first: lacking[0], last: lacking[lacking.length - 1] };
}
