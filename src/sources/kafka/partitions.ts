import { partitionName, type Partition } from '../record-sink.js';

export function byName<T extends Partition>(items: readonly T[]): Map<string, T> {
  return new Map(items.map((item) => [partitionName(item), item]));
}
