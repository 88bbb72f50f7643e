import { partitionName, type Partition } from '../record-sink.js';

export function byName<T extends Partition>(items: readonly T[]): Map<string, T> {
  return new Map(items.map((item) => [partitionName(item), item]));
}

export function groupBy<T, K>(items: readonly T[], keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return groups;
}
