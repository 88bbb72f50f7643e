import type { SchemaDefinition } from '../../events/formats/definition.js';
import { asError } from '../kafka/errors.js';
import { settleWithin } from '../kafka/waiting.js';

/** The registry has given the schema, says that it lacks it, or gave no clear answer. */
export type LookupResult = 'given' | 'lacking' | Error;

interface Lookup {
  /** The latest, which stands while the registry is asked again. */
  answer: LookupResult | null;
  answeredAt: number;
  /** While it is being asked: settles with the answer, or when that is overdue. */
  pending: Promise<void> | null;
}

/** A slow registry holds up the other partitions of a broker for this long at most. */
const PATIENCE_MS = 1000;
const RETRY_MS = 500;
const REQUESTS_AT_ONCE = 8;
/** Only garbage names so many. It is more than a fetch holds, so that each fetch gets through. */
const MAX_IDS = 500_000;

/** What the registry has said of each schema id, in this process. */
export class Lookups {
  /** It has given a schema, so it is a registry of these topics. */
  proven = false;
  private readonly lookups = new Map<number, Lookup>();
  private readonly queues = Array.from({ length: REQUESTS_AT_ONCE }, () => Promise.resolve());

  constructor(
    private readonly fetch: (id: number) => Promise<SchemaDefinition | null>,
    private readonly keep: (id: number, definition: SchemaDefinition) => Promise<void>,
  ) {}

  answer(id: number): LookupResult | null {
    return this.lookups.get(id)?.answer ?? null;
  }

  /**
   * Asks, unless the schema was given, or was lacking less than `maxAgeMs` ago. It never rejects,
   * and does not wait for a registry that failed the last time.
   */
  async ask(id: number, maxAgeMs: number): Promise<void> {
    if (this.lookups.size >= MAX_IDS) this.lookups.clear();
    const lookup = this.lookups.get(id) ?? { answer: null, answeredAt: -Infinity, pending: null };
    this.lookups.set(id, lookup);
    const failed = lookup.answer instanceof Error;
    const isDue = performance.now() - lookup.answeredAt >= (failed ? RETRY_MS : maxAgeMs);
    if (isDue && lookup.answer !== 'given' && lookup.pending === null) {
      const queue = id % REQUESTS_AT_ONCE;
      this.queues[queue] = this.queues[queue].then(async () => {
        lookup.answer = await this.request(id).catch(asError);
        [lookup.answeredAt, lookup.pending] = [performance.now(), null];
      });
      lookup.pending = settleWithin(PATIENCE_MS, [this.queues[queue]]);
    }
    if (!failed) await lookup.pending;
  }

  /** Resolves once no request is under way. */
  async idle(): Promise<void> {
    await Promise.all(this.queues);
  }

  private async request(id: number): Promise<LookupResult> {
    const definition = await this.fetch(id);
    if (definition === null) return 'lacking';
    await this.keep(id, definition);
    this.proven = true;
    return 'given';
  }
}
