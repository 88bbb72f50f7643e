/** A PostgreSQL store as a fixture: gzipped SQL, which any client can restore. */
import { readFileSync, writeFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { output } from '../support/child.js';
import { queryPostgres } from '../support/postgres.js';

/** Commands of psql's own, and a setting that servers before version 17 refuse. */
const NOT_PORTABLE = /^(\\(un)?restrict \w+|SET transaction_timeout = 0;)\n/gm;

export function postgresFixtureOf(version: number): URL {
  return new URL(`../fixtures/stores/format-${version}.postgres.sql.gz`, import.meta.url);
}

/** Needs pg_dump on the PATH, no older than the server. */
export async function dumpPostgres(url: string, fixture: URL): Promise<void> {
  const flags = ['--inserts', '--no-owner', '--no-privileges', '--encoding=UTF8'];
  const script = await output('pg_dump', [...flags, url]);
  writeFileSync(fixture, gzipSync(script.replace(NOT_PORTABLE, '')));
}

/** Into an empty database. */
export async function restorePostgres(url: string, fixture: URL): Promise<void> {
  await queryPostgres(url, gunzipSync(readFileSync(fixture)).toString());
}
