import type { SchemaDefinition } from '../events/formats/definition.js';
import type { Experiment } from '../experiment/experiment.js';
import type { SchemaShelf } from '../sources/record-sink.js';
import { readCounters } from './counters.js';
import { readDefinition } from './definitions.js';
import type { Ledger } from './ledger.js';
import { register } from './register.js';
import { readSchemaIds, saveSchema, wantSchemas } from './schemas.js';
import { saveCatalog, type Locked } from './state.js';

/** A schema comes with a new edition of the catalog, so every replica has it before it reads on. */
export class Shelf implements SchemaShelf {
  constructor(private readonly ledger: Ledger) {}

  reads(topic: string): { values: boolean; keys: boolean } {
    const { decoder } = this.ledger.edition;
    return { values: decoder.reads(topic), keys: decoder.readsKeys(topic) };
  }

  has(id: number): boolean {
    return this.ledger.edition.schemas.definitions.has(id);
  }

  async keep(id: number, definition: SchemaDefinition): Promise<'kept' | 'replaced'> {
    if (this.ledger.edition.schemas.holds(id, definition)) return 'kept';
    return this.ledger.change(async (locked) => {
      const before = await saveSchema(locked.db, id, definition);
      if (before === 'same') return 'kept';
      const wasMissed =
        before === 'wanted' && (await readCounters(locked.db)).get('rejected:unknown-schema') > 0;
      if (wasMissed || before === 'another') await startRebuild(locked);
      else await saveCatalog(locked, locked.edition.catalog);
      return before === 'another' ? 'replaced' : 'kept';
    });
  }

  want(ids: readonly number[]): Promise<void> {
    return this.ledger.change(({ db }) => wantSchemas(db, ids));
  }

  async ids(): Promise<number[]> {
    return readSchemaIds((await this.ledger.look()).db);
  }
}

/** Under the configuration in force, which may be another replica's. */
async function startRebuild(locked: Locked): Promise<void> {
  const { catalog, rules } = locked.edition;
  if (catalog.inForce === null) return saveCatalog(locked, catalog);
  const experiments: Experiment[] = [];
  for (const { id } of rules.experiments) {
    const experiment = await readDefinition(locked.db, id);
    if (experiment === null) throw new Error(`The store lacks the settings of experiment ${id}.`);
    experiments.push(experiment);
  }
  await register(locked, { experiments }, catalog.inForce, true);
}
