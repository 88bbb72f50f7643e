/** Makes one picture of the cluster from what several brokers believe, of which some may be stale. */
import type { Partition } from '../record-sink.js';
import { errorType } from './errors.js';
import type { Metadata, PartitionMetadata } from './protocol/metadata.js';

/** The answer of the broker at an address. */
export interface View extends Metadata {
  readonly address: string;
}

/** Who leads a partition, and in which epoch of which topic of that name. */
export interface Lead extends Partition, PartitionMetadata {
  readonly topicId: string | null;
}

export interface Topology {
  /** The brokers that answered, the most credible first. */
  readonly informants: readonly string[];
  readonly leads: readonly Lead[];
  readonly missingTopics: readonly string[];
  /** Topics of which the brokers will say nothing, with their reason. They may hold events. */
  readonly refusedTopics: ReadonlyMap<string, string>;
}

export function mergeViews(views: readonly View[], topics: readonly string[]): Topology {
  // A broker that has lost the controller is soon listed by nobody but itself.
  const standing = ({ address }: View): number =>
    views.filter(({ brokers }) => brokers.includes(address)).length;
  const ranked = views.toSorted((a, b) => standing(b) - standing(a));
  const credible = ranked.filter((view) => standing(view) === standing(ranked[0]));

  const leads: Lead[] = [];
  const missingTopics: string[] = [];
  const refusedTopics = new Map<string, string>();
  for (const name of topics) {
    const answers = credible.flatMap((view) => view.topics.filter(({ topic }) => topic === name));
    const known = answers.find(({ error }) => error === null);
    const refusal = answers.find(({ error }) => errorType(error) !== 'UNKNOWN_TOPIC_OR_PARTITION');
    if (known) leads.push(...latestLeads(ranked, name, known.id));
    else if (refusal?.error) refusedTopics.set(name, refusal.error.message);
    else missingTopics.push(name);
  }
  return { informants: ranked.map(({ address }) => address), leads, missingTopics, refusedTopics };
}

export function leadsIn({ topics }: Metadata, name: string): Lead[] {
  return topics
    .filter(({ topic }) => topic === name)
    .flatMap(({ topic, id, partitions }) =>
      partitions.map((each) => ({ ...each, topic, topicId: id })),
    );
}

export function sameLead(a: Lead, b: Lead | undefined): boolean {
  return a.topicId === b?.topicId && a.epoch === b.epoch && a.leader === b.leader;
}

/** The highest epoch decides, and between equal ones the earlier view. */
function latestLeads(views: readonly View[], topic: string, topicId: string | null): Lead[] {
  const latest = new Map<number, Lead>();
  for (const lead of views.flatMap((view) => leadsIn(view, topic))) {
    const best = latest.get(lead.partition)?.epoch ?? -Infinity;
    if (lead.topicId === topicId && lead.epoch > best) latest.set(lead.partition, lead);
  }
  return [...latest.values()].sort((a, b) => a.partition - b.partition);
}
