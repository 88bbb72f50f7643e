/**
 * A carried period holds the values of things, which a later version must be able to take out. So
 * their entries go with it into the next generation, and the period is carried as it stands.
 */
import { isDeepStrictEqual } from 'node:util';
import { sql } from 'kysely';
import { isVersioned, namesOf } from '../../events/mapping/sources.js';
import {
  CARRIED,
  DOUBLES,
  FLAGS,
  INTEGERS,
  isInCell,
  MAJOR,
  MINOR,
  PERIOD,
  SILENT,
  type VersionEntries,
} from '../../events/versions/version-list.js';
import { LOWEST_VERSION } from '../../events/versions/version.js';
import type { Generation } from '../catalog.js';
import { CARRIED_OUTCOMES, type Queries } from '../schema.js';
import { runsIn, VersionRows } from './rows.js';

const HAS_CARRIED_OUTCOMES = sql<boolean>`(carried & ${sql.lit(CARRIED_OUTCOMES)}) > 0`;

/**
 * Entries tell of things as they are now, so a period with them cannot go back to its base. This
 * makes all of such a period's outcomes count as gone from the journal.
 */
export async function giveUpBases(db: Queries, generation: string): Promise<void> {
  if (runsIn(await new VersionRows(db, generation).extent()) === 0) return;
  await db
    .updateTable('periods')
    .set({ observed_from: 0 })
    .where('generation', '=', generation)
    .where('observed_from', 'is not', null)
    .where(HAS_CARRIED_OUTCOMES)
    .execute();
}

/** Carries one more run, after all periods. False if none is left. */
export async function carryRun(
  db: Queries,
  source: Generation,
  target: Generation,
): Promise<boolean> {
  const [from, to] = [source, target].map(({ id }) => new VersionRows(db, id));
  const extent = await to.extent();
  if (!meanTheSame(source, target) || extent.sealed_runs >= runsIn(await from.extent()))
    return false;
  const periods = await db
    .selectFrom('periods')
    .select('period')
    .where('generation', '=', target.id)
    .where(HAS_CARRIED_OUTCOMES)
    .execute();
  const { list } = await from.load(extent.sealed_runs);
  markForReplay(list, new Set(periods.map(({ period }) => period)));
  await to.seal(extent, list);
  return true;
}

/** Under another id or version, old entries would be compared with what they have nothing to do with. */
function meanTheSame(source: Generation, target: Generation): boolean {
  const [before, after] = [source, target].map(({ reading: { how } }) =>
    (how?.sources ?? [])
      .filter(isVersioned)
      .map((each) => [namesOf('id', how?.fields ?? {}, each), each.fields.version, each.envelope]),
  );
  return before.some((old) => after.some((each) => isDeepStrictEqual(each, old)));
}

function markForReplay(
  { integers, doubles, length }: VersionEntries,
  carried: ReadonlySet<number>,
): void {
  for (let at = 0; at < length; at++) {
    const flags = integers[at * INTEGERS + FLAGS];
    const stays = isInCell(flags) && carried.has(integers[at * INTEGERS + PERIOD]);
    // One that is in no cell keeps older versions out, and yields to its own record if that is read again.
    integers[at * INTEGERS + FLAGS] = stays ? flags | CARRIED : SILENT;
    // The journal has every other one. It is not dropped, as it hides those of earlier runs.
    if (isInCell(flags) && !stays)
      [doubles[at * DOUBLES + MAJOR], doubles[at * DOUBLES + MINOR]] = LOWEST_VERSION;
  }
}
