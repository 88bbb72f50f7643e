/**
 * The catalog says which rules are in force, and which cells belong to each experiment. It is one
 * JSON document, and a part of the stored format: add only keys that may be absent.
 *
 * A *generation* is an experiment's cells under one set of rules. New rules start a new one, which
 * is built from the journal and then takes the old one's place.
 */
import { createHash } from 'node:crypto';
import type { Retention } from '../config/retention.js';
import type { Rules } from '../events/rules.js';
import type { Fields, InputSettings, Source } from '../events/settings.js';
import type { Arms, Periods } from '../experiment/experiment.js';
import type { Meaning } from './meaning.js';
import type { Queries } from './schema.js';
import type { Slots } from './slots.js';

export interface Catalog {
  /** Null until a configuration is first registered. */
  readonly inForce: InForce | null;
  /** How many generations have been started, which names the next. */
  readonly generations: number;
  readonly listings: readonly Listing[];
  /** The experiments that were configured and are not now. Their events outlast a purge. */
  readonly removed?: readonly string[];
  /** It was made from a store of format 1, and no monitor has yet said what that changes. */
  readonly upgraded?: boolean;
}

export interface InForce {
  /** The digest of the whole configuration, by which a replica knows whether its own is this one. */
  readonly configuration: string;
  /** Every replica reads events by these, whatever its own file says. */
  readonly rules: Rules;
  readonly fingerprint: string;
  readonly retention: Retention;
}

/** An experiment that is configured, or was and has not been purged since. */
export interface Listing {
  readonly id: string;
  /** The digest of all its settings. Null if it was last configured under format 1. */
  readonly definition: string | null;
  readonly configured: boolean;
  readonly slots: Slots;
  readonly current: Generation;
  /** The one being built. */
  readonly next: Generation | null;
  /** The digest of its periods when it was purged. It stays empty while it keeps those. */
  readonly purged?: string;
}

export interface Generation {
  readonly id: string;
  /** Of the rules that decide its cells. Null if they are not known. */
  readonly fingerprint: string | null;
  /** Of the other experiments' rules, which decide whose duplicate a shared event is. */
  readonly context: string | null;
  /** Null while it takes new events. Otherwise it has the records before this one, and no more. */
  readonly through: number | null;
  readonly reading: ReadSettings;
  /** The outcome that each metric reads. */
  readonly metrics: readonly (readonly [metric: string, outcome: string, from?: string])[];
  readonly meaning: Meaning;
  readonly gaps: readonly Gap[];
  /** How often its gaps have been narrowed, each of which calls for new checks. */
  readonly amendments?: number;
  readonly missed: readonly Missed[];
  readonly unreadable: readonly Unreadable[];
}

/** What was looked for in events, and where. Format 1 noted only the units and the outcomes. */
export interface ReadSettings extends Slots {
  readonly how?: {
    readonly fields: Fields;
    readonly sources?: readonly Source[];
    readonly input: InputSettings;
    readonly arms: Arms | null;
    /** Under a logged design, the arm whose chance was given. */
    readonly design?: string;
    /** It was the only experiment, so an assignment did not need to name it. */
    readonly alone: boolean;
  };
  readonly periods?: Pick<Periods, 'first' | 'washout' | 'cooldown' | 'assignmentLead'>;
  readonly end?: number | null;
}

/** Periods with events that are not in the journal, and so stay as they were read. */
export interface Gap {
  readonly first: number;
  /** The last that may have had such outcomes, and the last with such events of any kind. */
  readonly last: number;
  readonly lastAssigned: number;
  readonly reading: ReadSettings;
}

/** Records that went by while the experiment took none, and that are not in the journal. */
export interface Missed {
  /** The period in which it stopped taking them; null if it had not begun. */
  readonly from: number | null;
  /** All of them had arrived by then. */
  readonly at: number;
}

/** Values that earlier rules counted, and these cannot read. */
export interface Unreadable {
  /** Null for assignments. */
  readonly metric: string | null;
  readonly periods: readonly (readonly [period: number, counted: number, lost: number])[];
}

export async function readCatalog(db: Queries): Promise<Catalog> {
  const { body } = await db.selectFrom('catalog').selectAll().executeTakeFirstOrThrow();
  return JSON.parse(body) as Catalog;
}

/** What an experiment's estimates must rest on. Null while they wait for a rebuild, or for nothing. */
export function basisOf({ configured, definition, current, purged }: Listing): string | null {
  const waiting = current.through !== null && purged === undefined;
  return configured && !waiting
    ? `${definition}/${current.fingerprint} ${current.id} ${current.amendments ?? 0}`
    : null;
}

/** Whether estimates that rest on `shown`, or the lack of any, are from before a change of settings. */
export function isRebuilding(
  listing: Listing | undefined,
  shown: { basis?: string } | null,
): boolean {
  if (!listing?.configured || listing.definition === null) return false;
  const basis = basisOf(listing);
  return (
    basis === null ||
    (shown !== null && withoutGeneration(shown.basis) !== withoutGeneration(basis))
  );
}

/** The same for two bases that differ only in which copy of equal cells they name. */
function withoutGeneration(basis: string | undefined): string | undefined {
  return basis?.split(' ', 1)[0];
}

export function digestOf(value: unknown): string {
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return createHash('sha256').update(text).digest('hex').slice(0, 24);
}
