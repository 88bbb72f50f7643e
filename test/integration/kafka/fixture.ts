import { pino } from 'pino';
import { expect, onTestFailed, onTestFinished } from 'vitest';
import type { KafkaSettings } from '../../../src/config/kafka.js';
import { soundBatches } from '../../../src/sources/kafka/batches.js';
import { Cluster } from '../../../src/sources/kafka/cluster.js';
import { Log } from '../../../src/sources/kafka/log.js';
import { KafkaSource, type KafkaSourceOptions } from '../../../src/sources/kafka/source.js';
import {
  partitionName,
  type Partition,
  type Position,
  type RecordBatch,
  type RecordSink,
} from '../../../src/sources/record-sink.js';
import type { BrokerAddress } from '../../support/kafka/node.js';
import { uniqueName } from '../../support/kafka/topics.js';
import { until } from '../../support/poll.js';

/** Keeps every record it is given, so that a test sees each loss and each repeat. */
export class ListSink implements RecordSink {
  readonly values: (string | null)[] = [];
  readonly stored = new Map<string, Partition & Position>();
  fenced = 0;
  /** Run around each write. They may throw or wait. */
  before: (batches: readonly RecordBatch[]) => unknown = () => undefined;
  after: (batches: readonly RecordBatch[]) => unknown = () => undefined;

  async positions() {
    return [...this.stored.values()];
  }

  /** Leaves the bookmarks as the first release wrote them. */
  forgetEpochs() {
    for (const [name, position] of this.stored) {
      const { owner, first, last, lostOffsets, resets } = JSON.parse(position.bookmark);
      const bookmark = JSON.stringify({ owner, first, last, lostOffsets, resets });
      this.stored.set(name, { ...position, bookmark });
    }
  }

  async commit(batches: readonly RecordBatch[]) {
    await this.before(batches);
    const isCurrent = ({ expected, ...partition }: RecordBatch) => {
      const stored = this.stored.get(partitionName(partition));
      return stored?.offset === expected?.offset && stored?.bookmark === expected?.bookmark;
    };
    if (!batches.every(isCurrent)) {
      this.fenced++;
      return 'fenced' as const;
    }
    for (const { topic, partition, records, next } of batches) {
      this.stored.set(partitionName({ topic, partition }), { topic, partition, ...next });
      for (const { value } of records) this.values.push(value?.toString() ?? null);
    }
    await this.after(batches);
    return 'stored' as const;
  }
}

export function numbered(prefix: string, count: number): string[] {
  return Array.from({ length: count }, (_, index) => `${prefix}-${index}`);
}

export function settingsFor(
  { brokers }: BrokerAddress,
  topics: string[],
  overrides: Partial<KafkaSettings> = {},
): KafkaSettings {
  return {
    brokers,
    topics,
    groupId: uniqueName('group'),
    clientId: 'switchwatch',
    ssl: false,
    connectionTimeout: 10_000,
    requestTimeout: 30_000,
    sessionTimeout: 15_000,
    ...overrides,
  };
}

/** A running source that stops when the test ends. */
export function startSource(
  settings: KafkaSettings,
  sink = new ListSink(),
  options?: KafkaSourceOptions,
) {
  const logs: string[] = [];
  const logger = pino({ level: 'trace' }, { write: (line) => void logs.push(line) });
  const source = new KafkaSource(settings, sink, logger, options);
  source.start();
  onTestFinished(() => source.stop());
  onTestFailed(() => console.error(logs.join('')));

  const reachedEnds = async () =>
    (await source.logEnds()).every(
      (end) => sink.stored.get(partitionName(end))?.offset === end.offset,
    );
  return {
    source,
    sink,
    log: () => logs.join(''),
    ready: () => until('readiness', () => source.status().ready),
    problem: (pattern: RegExp) =>
      until(
        `a problem like ${pattern}`,
        () => expect(source.status().problem).toMatch(pattern) ?? true,
      ),
    /** Waits until the whole log is stored, then expects exactly these values in any order. */
    async expectStored(values: readonly (string | null)[]) {
      await until('the ends of the log', reachedEnds);
      expect(sink.values.toSorted()).toEqual(values.toSorted());
    },
  };
}

/** A client of the test's own, which is closed when the test ends. */
export function openCluster(settings: KafkaSettings): Cluster {
  const cluster = new Cluster(settings);
  onTestFinished(() => cluster.close());
  return cluster;
}

/** The batches of a topic's first partition from an offset on, to show how they were written. */
export async function batchesFrom(cluster: Cluster, offset: number, maxBytes = 1) {
  const { bytes } = await new Log(cluster).probe(
    (await cluster.survey()).leads[0],
    offset,
    maxBytes,
  );
  return soundBatches(bytes, offset, Infinity).batches;
}

/** A hook for `ListSink` that holds writes of records until it is opened. */
export function gate() {
  const state = { waiting: false, open: () => {} };
  const opened = new Promise<void>((resolve) => (state.open = resolve));
  onTestFinished(() => state.open());
  const hold = async (batches: readonly RecordBatch[]) => {
    if (batches.every(({ records }) => records.length === 0)) return;
    state.waiting = true;
    await opened;
  };
  return { hold, open: state.open, reached: () => until('a held write', () => state.waiting) };
}
