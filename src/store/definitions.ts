/** Experiments' settings as text, so that replicas can compare them and a report can outlive them. */
import type { Experiment } from '../experiment/experiment.js';
import { digestOf } from './catalog.js';
import type { Queries } from './schema.js';

const ARRAYS = { Int32Array, Uint8Array };

interface EncodedArray {
  readonly typedArray?: keyof typeof ARRAYS;
  readonly base64: string;
}

const digests = new WeakMap<Experiment, string>();

export function definitionOf(experiment: Experiment): string {
  const digest = digests.get(experiment) ?? digestOf(encode(experiment));
  digests.set(experiment, digest);
  return digest;
}

export async function saveDefinition(db: Queries, experiment: Experiment): Promise<void> {
  const body = encode(experiment);
  await db.deleteFrom('definitions').where('experiment', '=', experiment.id).execute();
  await db.insertInto('definitions').values({ experiment: experiment.id, body }).execute();
}

/** Null for an experiment that was removed while the store had format 1. */
export async function readDefinition(db: Queries, id: string): Promise<Experiment | null> {
  const row = await db
    .selectFrom('definitions')
    .select('body')
    .where('experiment', '=', id)
    .executeTakeFirst();
  return row ? (JSON.parse(row.body, revive) as Experiment) : null;
}

function encode(experiment: Experiment): string {
  return JSON.stringify(experiment, (_, value: unknown) => {
    if (!ArrayBuffer.isView(value)) return value;
    const bytes = Buffer.from(value.buffer, value.byteOffset, value.byteLength);
    return { typedArray: value.constructor.name, base64: bytes.toString('base64') };
  });
}

function revive(_: string, value: EncodedArray | null): unknown {
  if (value?.typedArray === undefined) return value;
  return new ARRAYS[value.typedArray](new Uint8Array(Buffer.from(value.base64, 'base64')).buffer);
}
