/**
 * Where an experiment's units and outcomes lie in stored cells. Each gets a slot when it is first
 * configured and keeps it for good, so units and metrics can be reordered, added and removed.
 */
import { needsValue } from '../events/settings.js';
import type { Experiment } from '../experiment/experiment.js';
import { InputError } from '../experiment/input-error.js';
import { lockOrder } from './database.js';
import { conflicts, meaningOf, type Meaning } from './meaning.js';
import { LAST_PERIOD, Periods } from './periods.js';
import type { Queries, Tables } from './schema.js';

interface StoredLayout {
  readonly meaning: Meaning;
  /** By slot. */
  readonly units: readonly string[];
  readonly outcomes: readonly string[];
  /** The outcomes being recorded, each with the last period that was stored without it. */
  readonly recording: readonly (readonly [outcome: string, addedAfter: number | null])[];
}

/** One configuration of an experiment, matched to the store. */
export interface Layout {
  readonly experiment: Experiment;
  readonly generation: number;
  /** By index in the experiment. */
  readonly unitSlots: Int32Array;
  readonly outcomeSlots: Int32Array;
  /** The numbers of slots in use. */
  readonly size: { readonly units: number; readonly outcomes: number };
  /** By outcome: the last period that had been stored before the outcome was configured. */
  readonly addedAfter: readonly (number | null)[];
}

type Row = Tables['experiments'];

/** Records the experiments' layouts, or refuses them all. Call it in a write transaction. */
export async function register(db: Queries, experiments: readonly Experiment[]): Promise<Layout[]> {
  const layouts = new Map<Experiment, Layout>();
  for (const experiment of experiments.toSorted((a, b) => lockOrder(a.id, b.id))) {
    const { id } = experiment;
    const locked = await db
      .insertInto('experiments')
      .values(blankRow(experiment))
      .onConflict((conflict) => conflict.column('id').doUpdateSet({ id }))
      .returningAll()
      .executeTakeFirstOrThrow();
    const [stored, layout] = await reconcile(db, locked, experiment);
    await db
      .updateTable('experiments')
      .set({ layout: JSON.stringify(stored), generation: layout.generation })
      .where('id', '=', id)
      .execute();
    await db
      .insertInto('publications')
      .values({ experiment: id, owner: null, lease_until: 0, serial: 0, state: null })
      .onConflict((conflict) => conflict.doNothing())
      .execute();
    layouts.set(experiment, layout);
  }
  return experiments.flatMap((experiment) => layouts.get(experiment) ?? []);
}

/** A layout for reading alone: it leaves no trace in the store. */
export async function layoutOf(db: Queries, experiment: Experiment): Promise<Layout> {
  const row = await db
    .selectFrom('experiments')
    .selectAll()
    .where('id', '=', experiment.id)
    .executeTakeFirst();
  return (await reconcile(db, row ?? blankRow(experiment), experiment))[1];
}

function blankRow(experiment: Experiment): Row {
  const layout: StoredLayout = {
    meaning: meaningOf(experiment),
    units: [],
    outcomes: [],
    recording: [],
  };
  const { id } = experiment;
  return { id, revision: 0, generation: 0, layout: JSON.stringify(layout), valueless: '[]' };
}

async function reconcile(
  db: Queries,
  row: Row,
  experiment: Experiment,
): Promise<[StoredLayout, Layout]> {
  const before = JSON.parse(row.layout) as StoredLayout;
  const hasCells = row.revision > 0;
  const changes = conflicts(before.meaning, experiment);
  for (const outcome of JSON.parse(row.valueless) as string[]) {
    if (needsValue(experiment, outcome)) {
      changes.push(
        `${outcome} was counted from events without a value, and a metric now needs its values`,
      );
    }
  }
  if (changes.length > 0 && hasCells) {
    throw new InputError(
      `Experiment ${experiment.id}: this change would give its stored cells another meaning: ` +
        `${changes.join('; ')}. Restore the setting, give the experiment a new id, or start a ` +
        'new store and send the events in again.',
    );
  }

  const [lastOpened] = await new Periods(db).lastOpened(experiment.id, LAST_PERIOD, 1);
  const recording = new Map(before.recording);
  const addedAfter = experiment.outcomes.map(
    (name) => (recording.has(name) ? recording.get(name) : lastOpened) ?? null,
  );
  const [units, unitSlots] = assignSlots(
    before.units,
    experiment.units.map(({ id }) => id),
  );
  const [outcomes, outcomeSlots] = assignSlots(before.outcomes, experiment.outcomes);
  return [
    {
      meaning: meaningOf(experiment, hasCells ? before.meaning : undefined),
      units,
      outcomes,
      recording: experiment.outcomes.map((name, index) => [name, addedAfter[index]]),
    },
    {
      experiment,
      generation: row.generation + (changes.length > 0 ? 1 : 0),
      unitSlots,
      outcomeSlots,
      size: { units: units.length, outcomes: outcomes.length },
      addedAfter,
    },
  ];
}

function assignSlots(stored: readonly string[], names: readonly string[]): [string[], Int32Array] {
  const all = [...stored];
  const slots = new Map(stored.map((name, slot) => [name, slot]));
  return [all, Int32Array.from(names, (name) => slots.get(name) ?? all.push(name) - 1)];
}
