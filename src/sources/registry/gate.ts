/**
 * Lets records on to the store only once it has their schemas, or they are known to have none.
 * So an outage of the registry delays records, and never gets one rejected.
 */
import type { KafkaSettings } from '../../config/kafka.js';
import { mayBeBareKey, schemaIdOf } from '../../events/formats/definition.js';
import type { Logger } from '../kafka/problems.js';
import { KEY, VALUE, type Part, type RecordList } from '../record-list.js';
import type { SchemaShelf } from '../record-sink.js';
import { RegistryClient } from './client.js';
import { Lookups } from './lookups.js';

/** With fewer in a fetch, records of an unknown schema are strays. So many are a stream. */
const STREAM = 10;
/** How long the registry's word that it lacks a schema holds: for new records, and for stored ones. */
const LACKING_MS = { arriving: 5000, stored: 600_000 };
const REVIEW_MS = 10_000;
/** Bytes that nothing reads are often no schema's, so only ids that a registry might give are asked for. */
const MAX_LIKELY_ID = 2 ** 24;

interface Use {
  /** The rules in force read a key or value of this schema. */
  needed: boolean;
  /** How many that they read are of no use without it. */
  records: number;
}

export class SchemaGate {
  private readonly lookups: Lookups | null = null;
  /** The ids that the store has been told it lacks. */
  private readonly wanted = new Set<number>();
  private reviewedAt = -Infinity;

  constructor(
    private readonly settings: Pick<KafkaSettings, 'schemaRegistry' | 'connectionTimeout'>,
    private readonly shelf: SchemaShelf,
    logger: Logger,
    signal: AbortSignal,
  ) {
    if (!settings.schemaRegistry) return;
    const client = new RegistryClient(settings.schemaRegistry, settings.connectionTimeout, signal);
    this.lookups = new Lookups(
      (id) => client.definition(id),
      async (id, definition) => {
        if ((await shelf.keep(id, definition)) !== 'replaced') return;
        logger.warn(
          `The registry's schema ${id} is not the stored one. All its records are read anew`,
        );
      },
    );
  }

  /** Rejects, with the reason, if the records must wait. */
  async admit(topic: string, records: RecordList): Promise<void> {
    const { lookups, shelf } = this;
    const uses = this.usesIn(topic, records);
    const asking = [...uses].flatMap(([id, { needed }]) => {
      const answered = lookups?.ask(id, LACKING_MS.arriving);
      return needed && answered ? [answered] : [];
    });
    await Promise.all(asking);

    const unknown = [...uses].filter(([id]) => !shelf.has(id));
    for (const [id, use] of unknown) {
      const obstacle = use.needed ? this.obstacle(id, use) : null;
      if (obstacle !== null) throw new Error(obstacle);
    }
    const news = unknown.map(([id]) => id).filter((id) => !this.wanted.has(id));
    if (news.length === 0) return;
    await shelf.want(news);
    if (this.wanted.size > 10_000) this.wanted.clear();
    for (const id of news) this.wanted.add(id);
  }

  /** Asks for the schemas that stored records lack, and whether the stored ones still hold. */
  async review(): Promise<void> {
    const { lookups } = this;
    if (lookups === null || performance.now() - this.reviewedAt < REVIEW_MS) return;
    this.reviewedAt = performance.now();
    // A store that fails is reported by the reader.
    for (const id of await this.shelf.ids().catch(() => []))
      void lookups.ask(id, LACKING_MS.stored);
  }

  /** Call after the signal has aborted. */
  async stopped(): Promise<void> {
    await this.lookups?.idle();
  }

  private usesIn(topic: string, records: RecordList): Map<number, Use> {
    const uses = new Map<number, Use>();
    const reads = this.shelf.reads(topic);
    const note = (id: number, needed: boolean, certain: boolean): void => {
      if (!(needed && certain) && id >= MAX_LIKELY_ID) return;
      let use = uses.get(id);
      if (use === undefined) uses.set(id, (use = { needed, records: 0 }));
      use.needed ||= needed;
      if (needed && certain) use.records++;
    };
    const idOf = (index: number, part: Part): number =>
      schemaIdOf(records.payload, records.startOf(index, part), records.sizeOf(index, part));
    for (let index = 0; index < records.length; index++) {
      const [valueId, keyId] = [idOf(index, VALUE), idOf(index, KEY)];
      if (valueId > 0) note(valueId, reads.values, true);
      if (keyId > 0) note(keyId, reads.keys, !mayBeBareKey(records.sizeOf(index, KEY)));
    }
    return uses;
  }

  /** Why records of a schema that is not stored must wait. Null if they are to be rejected. */
  private obstacle(id: number, { records }: Use): string | null {
    const { lookups } = this;
    const { schemaRegistry } = this.settings;
    if (schemaRegistry === false) return null;
    if (schemaRegistry === undefined || lookups === null) {
      if (records < STREAM) return null;
      return `its records need schema ${id} from a schema registry: set kafka.schemaRegistry.url, or set kafka.schemaRegistry to false to reject them`;
    }
    const answer = lookups.answer(id);
    if (answer instanceof Error) return answer.message;
    if (answer !== 'lacking')
      return `the schema registry at ${schemaRegistry.url} has not answered yet`;
    if (records < STREAM || lookups.proven) return null;
    return `the schema registry at ${schemaRegistry.url} has no schema ${id}, and has given no other: check kafka.schemaRegistry.url, or set kafka.schemaRegistry to false to reject such records`;
  }
}
