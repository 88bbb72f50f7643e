/** How a generation follows from the one before, when the rules change. */
import { isDeepStrictEqual } from 'node:util';
import { needsValue, type ExperimentRules, type Rules } from '../events/rules.js';
import { InputError } from '../experiment/input-error.js';
import { periodAt } from '../experiment/schedule.js';
import { markAsCarried, surveyUnjournaled, type Unjournaled } from './carry.js';
import type { Gap, Generation, Listing, Missed, ReadSettings } from './catalog.js';
import { readCounters } from './counters.js';
import { readEntryHeaders } from './journal/entries.js';
import { conflictingSettings, meaningOf } from './meaning.js';
import { FIRST_PERIOD } from './periods.js';
import { FIRST_RECORD, type Queries } from './schema.js';
import { slotNamesOf } from './slots.js';
import type { Locked } from './state.js';
import { giveUpBases } from './versions/carry.js';

/** What the configuration asks of an experiment's cells. */
export interface Wish {
  readonly experiment: ExperimentRules;
  readonly rules: Rules;
  readonly fingerprint: string;
  readonly context: string;
  /** Build them anew even if the rules are the same. */
  readonly rebuild: boolean;
}

/** One that has no cells and has read no record, for a new or purged experiment. */
export async function blankGeneration(db: Queries, id: string): Promise<Generation> {
  await insertGeneration(db, id, '[]', null);
  return {
    id,
    fingerprint: null,
    context: null,
    through: FIRST_RECORD,
    reading: { units: [], outcomes: [] },
    metrics: [],
    meaning: { clock: null, arms: { treated: [], control: [] } },
    gaps: [],
    missed: [],
    unreadable: [],
  };
}

export async function duplicatesOf(db: Queries, generation: Generation): Promise<number> {
  return (await rowOf(db, generation)).duplicates;
}

/** Keeps the generation, adapts it where the journal is empty, or else starts the next. */
export async function succeed(
  locked: Locked,
  current: Generation,
  wish: Wish,
  newId: () => string,
): Promise<Pick<Listing, 'current' | 'next'>> {
  const { db, state } = locked;
  const { experiment, fingerprint, context } = wish;
  const sound = current.through === null && current.fingerprint === fingerprint;
  if (sound && !wish.rebuild && current.context === context) return { current, next: null };
  const survey = (): Promise<Unjournaled | null> =>
    surveyUnjournaled(db, current.id, state.horizon);
  // Another context changes only the count of duplicates, which is not worth carrying cells for.
  if (sound && !wish.rebuild && (await survey())) return { current, next: null };

  await giveUpBases(db, current.id);
  const unjournaled = await survey();
  const valueless = unjournaled ? (await rowOf(db, current)).valueless : '[]';
  if (unjournaled) refuseMisreading(current, unjournaled, valueless, experiment);
  const reading = readingOf(wish);
  // Format 1 did not note how it read events. The first configuration after it is the best guess.
  const noted = (old: ReadSettings): ReadSettings => ({ ...reading, end: null, ...old });
  const inPlace = state.horizon === state.head;
  const staysOwn = inPlace && isDeepStrictEqual(noted(current.reading), reading);
  const lostAt = (await readEntryHeaders(db, state.horizon, 1)).at(0)?.at ?? locked.now();
  const gap = unjournaled && !staysOwn ? gapOf(current, unjournaled, lostAt) : null;
  const sameClock = isDeepStrictEqual(current.meaning.clock, meaningOf(experiment).clock);
  const next: Generation = {
    id: inPlace ? current.id : newId(),
    fingerprint,
    context,
    through: null,
    reading,
    metrics: [],
    meaning: meaningOf(experiment, unjournaled ? current.meaning : undefined),
    gaps: merged(
      [...current.gaps, ...(gap ? [gap] : [])].map((each) => ({
        ...each,
        reading: noted(each.reading),
      })),
    ),
    missed: [...current.missed, ...(await missedBy(locked, current, reading, lostAt))],
    unreadable: sameClock ? current.unreadable : [],
  };
  if (inPlace) {
    if (gap) await markAsCarried(locked, current.id);
    return { current: next, next: null };
  }
  await insertGeneration(db, next.id, valueless, unjournaled ? FIRST_PERIOD : null);
  // Cells that are right, and from which nothing is carried, go on being used meanwhile.
  const through = current.through ?? (sound && !unjournaled ? null : state.head);
  return { current: { ...current, through }, next };
}

function readingOf({
  experiment,
  rules: { fields, sources, input, experiments },
}: Wish): ReadSettings {
  const how = {
    fields,
    ...(sources && { sources }),
    input,
    arms: experiment.arms,
    ...(experiment.design?.of && { design: experiment.design.of }),
    alone: experiments.length === 1,
  };
  const { first, washout, cooldown, assignmentLead, end = null } = experiment.periods;
  return {
    ...slotNamesOf(experiment),
    how,
    periods: { first, washout, cooldown, ...(assignmentLead ? { assignmentLead } : {}) },
    end,
  };
}

function refuseMisreading(
  { meaning }: Generation,
  { first, last }: Unjournaled,
  valueless: string,
  experiment: ExperimentRules,
): void {
  const changes = conflictingSettings(meaning, experiment, last);
  for (const outcome of JSON.parse(valueless) as string[]) {
    if (!needsValue(experiment, outcome)) continue;
    changes.push(
      `${outcome} was counted from events without a value, and a metric now needs its values`,
    );
  }
  if (changes.length === 0) return;
  throw new InputError(
    `Experiment ${experiment.id}: this change would give its stored cells another meaning: ` +
      `${changes.join('; ')}. They cannot be rebuilt, as periods ${first} to ${last} have events ` +
      'that are not in the journal. Restore the setting, give the experiment a new id, or start a ' +
      'new store and send the events in again.',
  );
}

/** The periods that the generation's own rules read from records that are gone. */
function gapOf(
  { reading, meaning: { clock } }: Generation,
  { own, observed }: Unjournaled,
  lostAt: number,
): Gap | null {
  if (own === null) return null;
  // A period with assignments alone may have had outcomes that these rules rejected, unless it was
  // only scheduled: by the clock, or to judge by other periods' having outcomes.
  const begun = (clock && periodAt(clock, lostAt)) ?? (observed ? FIRST_PERIOD : Infinity);
  const last = Math.max(
    own.lastObserved ?? FIRST_PERIOD,
    Math.min(own.lastBare ?? FIRST_PERIOD, begun),
  );
  return { first: own.first, last, lastAssigned: own.last, reading };
}

/** Neighbours that were read alike become one, so that the list does not grow with each rebuild. */
function merged(gaps: readonly Gap[]): Gap[] {
  const list: Gap[] = [];
  for (const gap of gaps) {
    const before = list.at(-1);
    if (!before || !isDeepStrictEqual(before.reading, gap.reading)) list.push(gap);
    else {
      list[list.length - 1] = {
        first: Math.min(before.first, gap.first),
        last: Math.max(before.last, gap.last),
        lastAssigned: Math.max(before.lastAssigned, gap.lastAssigned),
        reading: gap.reading,
      };
    }
  }
  return list;
}

/** What went by while the experiment was not configured, or had an end that is now later. */
async function missedBy(
  { db, state }: Locked,
  current: Generation,
  { end = null }: ReadSettings,
  at: number,
): Promise<Missed[]> {
  const last = await db
    .selectFrom('periods')
    .select(['period', 'carried', 'observed_from'])
    .where('generation', '=', current.id)
    .where('opened_at', 'is not', null)
    .orderBy('period', 'desc')
    .limit(1)
    .executeTakeFirst();
  const endedAt = current.reading.end ?? Infinity;
  if ((end ?? Infinity) > endedAt && state.horizon > FIRST_RECORD) {
    const reached = current.meaning.clock !== null || Number(last?.period) >= endedAt - 1;
    // If the journal reaches back to before the end, it has all that was ignored since.
    const covered = last?.carried === 0 && Number(last.observed_from) >= state.horizon;
    if (reached && !covered && (await readCounters(db)).get('ignored') > 0)
      return [{ from: endedAt, at }];
  }
  return (current.through ?? Infinity) < state.horizon ? [{ from: last?.period ?? null, at }] : [];
}

function rowOf(
  db: Queries,
  { id }: Generation,
): Promise<{ duplicates: number; valueless: string }> {
  return db.selectFrom('generations').selectAll().where('id', '=', id).executeTakeFirstOrThrow();
}

async function insertGeneration(
  db: Queries,
  id: string,
  valueless: string,
  carryFrom: number | null,
): Promise<void> {
  await db
    .insertInto('generations')
    .values({
      id,
      revision: 1,
      duplicates: 0,
      valueless,
      carry_from: carryFrom,
      sealed_runs: 0,
      open_pages: 0,
    })
    .execute();
}
