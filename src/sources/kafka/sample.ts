/** Reads some of each topic's records. It joins no group and commits nothing, so no monitor notices. */
import type { KafkaSettings } from '../../config/kafka.js';
import { quoteSome } from '../../events/rejection.js';
import { groupBy } from '../../experiment/group-by.js';
import { InputError } from '../../experiment/input-error.js';
import { partitionName, type LogRecord, type Partition } from '../record-sink.js';
import { committedBatches, recordsOf, soundBatches } from './batches.js';
import { Cluster } from './cluster.js';
import { describeKafkaFailure, messageOf } from './errors.js';
import { Log, type LogExtent } from './log.js';

const FETCH_BYTES = 1 << 20;
/** Large records are sampled in smaller numbers. */
const MOST_BYTES = 256 << 20;

export type SampledRecord = Required<LogRecord> & Partition;

export interface SampleSize {
  /** The most records of one topic, shared evenly among its partitions. */
  readonly records: number;
  /** Whether half are the oldest. The rest are the latest. */
  readonly withOldest: boolean;
}

/** `whole` if nothing was left unread. Rejects with InputError for a topic that does not exist. */
export async function sampleTopics(
  settings: KafkaSettings,
  size: SampleSize,
): Promise<{ records: SampledRecord[]; whole: boolean }> {
  const cluster = new Cluster(settings);
  try {
    const { leads, missingTopics, refusedTopics } = await cluster.survey();
    if (missingTopics.length > 0) {
      throw new InputError(
        `Kafka has no topic ${quoteSome(missingTopics)}. Check the name and the broker, or send the topic its first events.`,
      );
    }
    for (const [topic, reason] of refusedTopics) throw new Error(`the topic ${topic}: ${reason}`);
    const log = new Log(cluster);
    const extents = (await Promise.all(leads.map((lead) => log.extent(lead)))).filter(
      ({ start, end }) => end > start,
    );
    const stretches = [...groupBy(extents, ({ topic }) => topic).values()].flatMap((partitions) =>
      stretchesOf(partitions, size),
    );
    const parts = [];
    for (const stretch of stretches)
      parts.push(await read(log, stretch, MOST_BYTES / stretches.length));
    return {
      records: parts.flatMap(({ records }) => records),
      whole: stretches.length === extents.length && parts.every(({ whole }) => whole),
    };
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new Error(`Cannot read from ${describeKafkaFailure(settings, error)}`, { cause: error });
  } finally {
    cluster.close();
  }
}

interface Stretch {
  readonly extent: LogExtent;
  readonly from: number;
  readonly until: number;
}

function stretchesOf(
  partitions: readonly LogExtent[],
  { records, withOldest }: SampleSize,
): Stretch[] {
  const fits = partitions.reduce((sum, { start, end }) => sum + end - start, 0) <= records;
  const share = Math.ceil(records / partitions.length);
  return partitions.flatMap((extent) => {
    const { start, end } = extent;
    if (fits || end - start <= share) return { extent, from: start, until: end };
    const oldest = withOldest ? Math.floor(share / 2) : 0;
    const latest = { extent, from: end - (share - oldest), until: end };
    return oldest > 0 ? [{ extent, from: start, until: start + oldest }, latest] : latest;
  });
}

async function read(
  log: Log,
  { extent, from, until }: Stretch,
  mostBytes: number,
): Promise<{ records: SampledRecord[]; whole: boolean }> {
  const { topic, partition } = extent;
  const records: SampledRecord[] = [];
  let [offset, bytes] = [from, 0];
  while (offset < until && bytes < mostBytes) {
    const fetched = await log.probe(extent, offset, FETCH_BYTES);
    if (fetched.error) throw new Error(`${partitionName(extent)}: ${messageOf(fetched.error)}`);
    // None come past an open transaction, or past damage.
    const { batches } = soundBatches(fetched.bytes, offset, fetched.lastStableOffset);
    if (batches.length === 0) break;
    const found = await recordsOf(committedBatches(batches, fetched.aborted), offset);
    for (const record of found.records) {
      if (record.offset < until) records.push({ ...record, topic, partition });
      bytes += record.value?.length ?? 0;
    }
    offset = batches[batches.length - 1].nextOffset;
  }
  return { records, whole: from === extent.start && offset >= extent.end };
}
