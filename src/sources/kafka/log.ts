import { partitionName } from '../record-sink.js';
import type { Channel } from './channel.js';
import type { Cluster, Purpose } from './cluster.js';
import { asError } from './errors.js';
import { byName } from './partitions.js';
import { fetchRequest, type Fetched, type FetchLimits } from './protocol/fetch.js';
import { epochEndRequest, listOffsetsRequest, type FoundOffset } from './protocol/offsets.js';
import { NO_EPOCH } from './protocol/request.js';
import type { Lead } from './topology.js';

export const NO_LEADER = 'it has no leader';

/** A partition holds the offsets from `start` up to, but without, `end`. */
export interface LogExtent extends Lead {
  readonly start: number;
  readonly end: number;
}

/**
 * What leaders hold. Each request names the leader epoch, so a broker in another epoch refuses it.
 * Where a method takes several partitions, they have one leader.
 */
export class Log {
  constructor(private readonly cluster: Cluster) {}

  /** For each partition in turn, its extent or why that is unknown. */
  async extents(leads: readonly Lead[]): Promise<(LogExtent | Error)[]> {
    try {
      const channel = this.leader(leads[0], 'control');
      // Starts first, so that retention cannot move a start past the end that is read with it.
      const starts = byName(await channel.send(listOffsetsRequest(leads, 'start')));
      const ends = byName(await channel.send(listOffsetsRequest(leads, 'end')));
      return leads.map((lead) => {
        const [start, end] = [starts, ends].map((found) =>
          offsetIn(found.get(partitionName(lead))),
        );
        return start instanceof Error
          ? start
          : end instanceof Error
            ? end
            : { ...lead, start, end };
      });
    } catch (error) {
      return leads.map(() => asError(error));
    }
  }

  async extent(lead: Lead): Promise<LogExtent> {
    const [extent] = await this.extents([lead]);
    if (extent instanceof Error) throw extent;
    return extent;
  }

  /** Where the log goes on to an epoch after this one. Null if the broker cannot say. */
  async epochEnd(lead: Lead, epoch: number): Promise<number | null> {
    if (epoch === NO_EPOCH) return null;
    const [{ error, offset }] = await this.leader(lead, 'control').send(
      epochEndRequest(lead, epoch),
    );
    if (error) throw error;
    return offset < 0 ? null : offset;
  }

  /** The answer is empty when a quota holds the client back. The next fetch then waits its turn. */
  fetch(from: readonly (Lead & { offset: number })[], limits: FetchLimits): Promise<Fetched[]> {
    return this.leader(from[0], 'fetch').send(fetchRequest(from, limits));
  }

  /** From the batch that holds an offset, or the next one, which comes whole whatever the limit. */
  async probe(lead: Lead, offset: number, maxBytes = 1): Promise<Fetched> {
    const limits = { maxWaitMs: 0, maxBytes, maxBytesPerPartition: maxBytes };
    const request = fetchRequest([{ ...lead, offset }], limits);
    for (;;) {
      const fetched = (await this.leader(lead, 'probe').send(request)).at(0);
      if (fetched) return fetched;
    }
  }

  /** Whether the leader still has the topic under this id. A fetch does not tell. */
  async hasTopic(lead: Lead): Promise<boolean> {
    const { address } = this.leader(lead, 'control');
    return (await this.cluster.leadAccordingTo(address, lead))?.topicId === lead.topicId;
  }

  confirm(lead: Lead): Promise<void> {
    return this.cluster.confirm(lead);
  }

  private leader({ leader }: Lead, purpose: Purpose): Channel {
    if (leader === null) throw new Error(NO_LEADER);
    return this.cluster.channel(leader, purpose);
  }
}

function offsetIn(found: FoundOffset | undefined): number | Error {
  return (
    found?.error ??
    (found && found.offset >= 0 ? found.offset : new Error('its leader gave no offsets'))
  );
}
