/**
 * A closer look at an offset where a fetch did not simply go on. It may be nothing: compaction
 * leaves gaps, and a bit may flip on the way. Or the batch is damaged on the broker's disk.
 *
 * The broker finds batches by their lengths and offsets too. Where those are damaged it sends the
 * wrong batch, an error or nothing, also for the next few offsets. But it sends whatever bytes
 * follow the batch before, so that is where to look.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import {
  batchesAfterDamage,
  soundBatches,
  type AbortedTransaction,
  type Batch,
  type Damage,
  type SoundBatches,
} from './batches.js';
import { errorType } from './errors.js';
import { unlessRefused, type Fetched } from './protocol/fetch.js';

const TRIES = 3;
const PAUSE_MS = 100;
/** A broker's default limit for a batch, and some more. */
const LOOK_BYTES = 1280 * 1024;
/** A batch's first offset and length, which tell it from any other. */
const IDENTITY_BYTES = 12;

/** A step through a partition, up to `offset`. Its first batches may have been read before. */
export interface LogStretch {
  readonly batches: readonly Batch[];
  readonly aborted: readonly AbortedTransaction[];
  readonly offset: number;
  /** What the step passes over. */
  readonly damage: Damage | null;
  /** See the bookmark's field. */
  readonly damagedAt: number | null;
}

export interface Spot {
  readonly offset: number;
  readonly damagedAt: number | null;
}

type Probe = (offset: number, maxBytes: number) => Promise<Fetched>;

/** The partition's leader. */
export interface Holder {
  readonly probe: Probe;
  extent(): Promise<{ start: number; end: number }>;
}

/** Proof of damage: the bytes from the bad batch on, if the broker sends any, and their fetch. */
interface DamageSigns {
  readonly cause: string;
  readonly bytes: Buffer;
  readonly fetched: Fetched;
  /** Whether that fetch was for the very offset in question. */
  readonly direct: boolean;
}

export function logStretchOf(batches: readonly Batch[], { aborted }: Fetched): LogStretch {
  const offset = batches[batches.length - 1].nextOffset;
  return { batches, aborted, offset, damage: null, damagedAt: null };
}

/**
 * Null if the log ends at the spot. Rejects if it can neither read on nor show damage: a broker may
 * send nothing for other reasons, and nothing is skipped on a suspicion.
 */
export async function lookCloser(holder: Holder, spot: Spot): Promise<LogStretch | null> {
  // First, so that whatever lies below the end was there to be seen by every probe.
  const { start: logStart, end: logEnd } = await holder.extent();
  if (logEnd <= spot.offset) return null;
  const read: Probe = (offset, maxBytes) => holder.probe(offset, maxBytes).then(unlessRefused);
  for (let tries = 1; ; tries++) {
    const found = await examine(read, spot, logStart);
    if ('batches' in found) return found;
    const salvaged = found instanceof Error ? null : salvage(found, spot);
    if (salvaged?.damage === null) return salvaged;
    if (tries === TRIES) {
      if (found instanceof Error) throw found;
      return salvaged ?? skip(read, found.cause, spot, logEnd);
    }
    await sleep(PAUSE_MS);
  }
}

async function examine(
  read: Probe,
  { offset, damagedAt }: Spot,
  logStart: number,
): Promise<LogStretch | DamageSigns | Error> {
  const fetched = await read(offset, LOOK_BYTES);
  const { batches, rest, fault } = soundBatches(fetched.bytes, offset, fetched.lastStableOffset);
  const first = batches.at(0);
  if (first?.firstOffset === offset) return logStretchOf(batches, fetched);
  if (!first && rest.length > 0) {
    // A fetch's first batch is never cut off.
    return { cause: fault ?? 'its length is wrong', bytes: rest, fetched, direct: true };
  }

  const spot = damagedAt ?? offset;
  const earlier = await lookBehind(read, Math.min(spot, first?.firstOffset ?? spot), logStart);
  if (earlier) {
    const { run } = earlier;
    const stretch = logStretchOf(run.batches, earlier.fetched);
    if (stretch.offset > offset) return stretch;
    const unserved = run.rest.length >= IDENTITY_BYTES && !sameBatch(run.rest, fetched.bytes);
    if (stretch.offset >= spot && (run.fault !== null || unserved)) {
      return {
        cause: run.fault ?? 'its length is wrong',
        bytes: run.rest,
        fetched: earlier.fetched,
        direct: false,
      };
    }
  }
  if (first && damagedAt === null) return logStretchOf(batches, fetched);
  if ((!fetched.error || errorType(fetched.error) === 'UNKNOWN') && damagedAt === null) {
    const said = fetched.error ? `: ${fetched.error.message}` : '';
    return new Error(`its leader sends nothing at offset ${offset}, though the log goes on${said}`);
  }
  return { cause: 'the broker cannot read it', bytes: Buffer.alloc(0), fetched, direct: true };
}

/** A fetch whose sound batches begin before an offset. */
async function lookBehind(
  read: Probe,
  offset: number,
  logStart: number,
): Promise<{ run: SoundBatches; fetched: Fetched } | null> {
  // To find an offset within a batch, the broker reads the next one's header, which may mislead it.
  for (let from = offset, step = 1; from > logStart; step *= 2) {
    from = Math.max(logStart, offset - step);
    const fetched = await read(from, LOOK_BYTES);
    const run = soundBatches(fetched.bytes, from, fetched.lastStableOffset);
    if (run.batches.length > 0 && run.batches[0].firstOffset < offset) return { run, fetched };
  }
  return null;
}

/** Goes on with the sound batches that came after the damaged one. */
function salvage({ cause, bytes, fetched, direct }: DamageSigns, spot: Spot): LogStretch | null {
  const { offset: from, damagedAt } = spot;
  const batches = batchesAfterDamage(bytes, from, fetched.lastStableOffset);
  if (batches.length === 0) return null;
  const until = batches[0].firstOffset;
  const damage = until > from ? { from, until, cause } : null;
  // The marker that ends an aborted transaction may be among the bytes passed over.
  const unsure = fetched.aborted.some(({ firstOffset }) => firstOffset < until);
  if (!unsure || (direct && !damage)) {
    return { ...logStretchOf(batches, fetched), damage, damagedAt: damagedAt ?? from };
  }
  return (
    damage && { batches: [], aborted: [], offset: until, damage, damagedAt: damagedAt ?? from }
  );
}

/** Goes on at the first offset that the broker answers differently, found by bisection. */
async function skip(read: Probe, cause: string, spot: Spot, logEnd: number): Promise<LogStretch> {
  const { offset: from, damagedAt } = spot;
  const fetched = await read(from, 1);
  const { batches } = soundBatches(fetched.bytes, from, logEnd);
  if (batches.at(0)?.firstOffset === from) return logStretchOf(batches, fetched);
  let [low, until] = [from, logEnd];
  // The broker itself may pass over the damage.
  if (batches.length > 0 && batches[0].firstOffset > from) until = batches[0].firstOffset;
  else {
    while (until - low > 1) {
      const middle = Math.floor((low + until) / 2);
      if (sameBatch((await read(middle, 1)).bytes, fetched.bytes)) low = middle;
      else until = middle;
    }
  }
  return {
    batches: [],
    aborted: [],
    offset: until,
    damage: { from, until, cause },
    damagedAt: damagedAt ?? from,
  };
}

function sameBatch(a: Buffer, b: Buffer): boolean {
  return a.subarray(0, IDENTITY_BYTES).equals(b.subarray(0, IDENTITY_BYTES));
}
