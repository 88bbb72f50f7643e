import type { KafkaSettings } from '../../config/kafka.js';
import { Channel } from './channel.js';
import { messageOf } from './errors.js';
import { createLogin, type Login } from './login.js';
import { metadataRequest } from './protocol/metadata.js';
import { leadsIn, mergeViews, sameLead, type Lead, type Topology, type View } from './topology.js';
import { settleWithin } from './waiting.js';

/** After one broker has answered, the wait for the others. */
const GRACE_MS = 1000;
/** Brokers that are asked even if they hold no replica, so that a stale one is never heard alone. */
const WITNESSES = 3;

/** Fetches are held by the broker, and they and probes by quotas. Neither may delay the rest. */
export type Purpose = 'control' | 'fetch' | 'probe';

/** The brokers. Any one may be down, silent, or cut off from the controller and out of date. */
export class Cluster {
  readonly login: Login;
  private readonly channels = new Map<string, Partial<Record<Purpose, Channel>>>();
  /** Whom to ask. While `lost`, the configured addresses are asked as well. */
  private known: readonly string[] = [];
  private lost = true;
  /** Brokers that missed their last turn. They are still asked, but not waited for. */
  private readonly silent = new Set<string>();
  private closed = false;

  constructor(readonly settings: KafkaSettings) {
    this.login = createLogin(settings);
  }

  /** Asks every broker that holds a replica of the configured topics. Rejects if none answers. */
  async survey(): Promise<Topology> {
    try {
      const asked = [...new Set([...this.known, ...(this.lost ? this.settings.brokers : [])])];
      let views = await this.views(asked);
      const wanted = worthAsking(views);
      // Standing is judged by the addresses that brokers give themselves.
      if (this.lost || wanted.some((address) => !asked.includes(address))) {
        views = await this.views(wanted);
      }
      this.forget(
        this.known.filter((address) => !views.some(({ brokers }) => brokers.includes(address))),
      );
      [this.known, this.lost] = [worthAsking(views), false];
      return mergeViews(views, this.settings.topics);
    } catch (error) {
      this.lost = true;
      throw error;
    }
  }

  /**
   * Rejects unless every live replica says that this is the partition's
   * leadership now. A stale leader cannot pass: its successor is one of the replicas that it lists.
   */
  async confirm(lead: Lead): Promise<void> {
    await Promise.all(
      lead.replicas.map(async (address) => {
        const theirs = await this.leadAccordingTo(address, lead).catch((error: unknown) => {
          throw new Error(
            `its log has changed, which ${address} must confirm: ${messageOf(error)}`,
          );
        });
        if (!sameLead(lead, theirs)) {
          throw new Error(
            `${lead.leader} and ${address} disagree about its leader, so one is out of date`,
          );
        }
      }),
    );
  }

  async leadAccordingTo(address: string, { topic, partition }: Lead): Promise<Lead | undefined> {
    const metadata = await this.channel(address, 'control').send(metadataRequest([topic]));
    return leadsIn(metadata, topic).find((lead) => lead.partition === partition);
  }

  channel(address: string, purpose: Purpose): Channel {
    if (this.closed) throw new Error('the Kafka client has stopped');
    const channels = this.channels.get(address) ?? {};
    this.channels.set(address, channels);
    return (channels[purpose] ??= new Channel(address, this.settings, this.login));
  }

  close(): void {
    this.closed = true;
    this.forget([...this.channels.keys()]);
  }

  private async views(addresses: readonly string[]): Promise<View[]> {
    const views = new Map<string, View>();
    const asking = addresses.map(async (address) => {
      const request = metadataRequest(this.settings.topics);
      views.set(address, { ...(await this.channel(address, 'control').send(request)), address });
      this.silent.delete(address);
    });
    await Promise.any(asking).catch(({ errors }: AggregateError) => {
      throw new Error([...new Set(errors.map(messageOf))].join('; ') || 'no broker is alive');
    });
    await settleWithin(
      GRACE_MS,
      asking.filter((_, index) => !this.silent.has(addresses[index])),
    );
    for (const address of addresses) if (!views.has(address)) this.silent.add(address);
    return addresses.flatMap((address) => views.get(address) ?? []);
  }

  /** Whatever waits for a broker that has left the cluster fails now, and not at its time-out. */
  private forget(addresses: readonly string[]): void {
    for (const address of addresses) {
      for (const channel of Object.values(this.channels.get(address) ?? {})) channel.close();
      this.channels.delete(address);
    }
  }
}

function worthAsking(views: readonly View[]): string[] {
  const replicas = views
    .flatMap(({ topics }) => topics)
    .flatMap(({ partitions }) => partitions)
    .flatMap(({ replicas }) => replicas);
  const witnesses = views.flatMap(({ brokers }) => brokers.toSorted().slice(0, WITNESSES));
  return [...new Set([...replicas, ...witnesses])];
}
