import type { ExperimentState, Health } from '../../monitor/monitor.js';
import type { KafkaStatus } from '../../sources/kafka/status.js';

/** Everything that one scrape shows, read at one instant. */
export interface Snapshot {
  readonly experiments: readonly ExperimentState[];
  readonly health: Health;
  readonly kafka: KafkaStatus | null;
}

export type Labels = Readonly<Record<string, string | number>>;

/** A sample whose value is missing or not finite has no series. */
export type MetricSample = readonly [labels: Labels, value: number | boolean | null | undefined];

/** A metric family. A name that ends in `_total` is a counter, and any other a gauge. */
export interface MetricFamily<Source = Snapshot> {
  readonly name: string;
  readonly help: string;
  readonly labelNames: readonly string[];
  samples(source: Source): readonly MetricSample[];
}

/** A family with one value for each source. */
export function single<Source>(
  name: string,
  help: string,
  value: (source: Source) => MetricSample[1],
): MetricFamily<Source> {
  return { name, help, labelNames: [], samples: (source) => [[{}, value(source)]] };
}

/** A family with one value for each of a fixed set of values of a label. */
export function byLabel<Source, Key extends string>(
  name: string,
  help: string,
  [label, keys]: readonly [string, readonly Key[]],
  value: (source: Source, key: Key) => MetricSample[1],
): MetricFamily<Source> {
  return {
    name,
    help,
    labelNames: [label],
    samples: (source) => keys.map((key) => [{ [label]: key }, value(source, key)]),
  };
}

/** Repeats families over the labelled parts of a snapshot, such as its results or partitions. */
export function forEach<Part>(
  labelNames: readonly string[],
  parts: (snapshot: Snapshot) => readonly (readonly [Labels, Part])[],
  families: readonly MetricFamily<Part>[],
): MetricFamily[] {
  // All the families of one scrape share one list of parts.
  let latest: { snapshot: Snapshot; parts: ReturnType<typeof parts> } | undefined;
  return families.map((family) => ({
    ...family,
    labelNames: [...labelNames, ...family.labelNames],
    samples(snapshot) {
      if (latest?.snapshot !== snapshot) latest = { snapshot, parts: parts(snapshot) };
      const samples: MetricSample[] = [];
      for (const [outer, part] of latest.parts) {
        for (const [inner, value] of family.samples(part)) {
          samples.push([
            family.labelNames.length > 0 ? Object.assign({}, outer, inner) : outer,
            value,
          ]);
        }
      }
      return samples;
    },
  }));
}
