/**
 * The cached value of `key`, computed on first use. A cache that reaches `limit` entries is
 * emptied, which bounds memory and only costs recomputation.
 */
export function memo<Key, Value>(
  cache: Map<Key, Value>,
  key: Key,
  compute: () => Value,
  limit: number = Infinity,
): Value {
  let value = cache.get(key);
  if (value === undefined) {
    if (cache.size >= limit) cache.clear();
    value = compute();
    cache.set(key, value);
  }
  return value;
}

/** As `memo`, but a full cache loses only the entry that was used longest ago. */
export function recent<Key, Value>(
  cache: Map<Key, Value>,
  key: Key,
  compute: () => Value,
  limit: number,
): Value {
  const value = cache.get(key) ?? compute();
  cache.delete(key);
  for (const oldest of cache.keys()) {
    if (cache.size < limit) break;
    cache.delete(oldest);
  }
  cache.set(key, value);
  return value;
}

/** Numbers the distinct keys from 0, in order of first appearance. */
export function numbered(keys: readonly (string | number)[]): Int32Array {
  const numbers = new Map<string | number, number>();
  return Int32Array.from(keys, (key) => memo(numbers, key, () => numbers.size));
}
