/** The first format: cells, ids and positions, without the events. */
import { sql } from 'kysely';
import type { Dialect, Queries } from '../schema.js';

export async function toFormat1(db: Queries, dialect: Dialect): Promise<void> {
  for (const statement of statements(dialect)) await sql.raw(statement).execute(db);
}

function statements(dialect: Dialect): string[] {
  const bytes = dialect === 'sqlite' ? 'blob' : 'bytea';
  const bytewise = dialect === 'sqlite' ? 'collate binary' : 'collate "C"';
  const instant = 'double precision';
  return [
    'create table switchwatch_format (version integer not null)',
    'insert into switchwatch_format values (0)',
    `create table experiments (id text ${bytewise} primary key, revision bigint not null,
       generation integer not null, layout text not null, valueless text not null)`,
    `create table periods (experiment text not null, period bigint not null,
       revision bigint not null, changed_at ${instant} not null, opened_at ${instant},
       chunks integer not null, cells ${bytes} not null, primary key (experiment, period))`,
    'create index periods_by_revision on periods (experiment, revision)',
    'create index periods_with_outcomes on periods (experiment, period) where opened_at is not null',
    `create table seen_ids (experiment text not null, period bigint not null,
       chunk integer not null, ids ${bytes} not null, primary key (experiment, period, chunk))`,
    // Hashes do not compress, so PostgreSQL is spared the attempt.
    ...(dialect === 'postgres' ? ['alter table seen_ids alter ids set storage external'] : []),
    `create table positions (topic text not null, "partition" integer not null,
       next_offset bigint, bookmark text not null, primary key (topic, "partition"))`,
    'create table counters (name text primary key, value bigint not null)',
    `create table rejected_events (id bigint primary key, details text not null,
       record ${bytes} not null)`,
    `create table publications (experiment text primary key, owner text,
       lease_until ${instant} not null, serial bigint not null, state text)`,
    `create table estimates (experiment text not null, period bigint not null,
       serial bigint not null, results text not null, primary key (experiment, period, serial))`,
    `create table write_probe (filler ${bytes} not null)`,
  ];
}
