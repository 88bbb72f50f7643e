/**
 * A 64-bit hash of an outcome's identity within a period, in two 32-bit halves.
 * Stores keep these hashes, so the function must never change.
 */
export class IdHash {
  low = 0;
  high = 0;

  /** Hashes `text`, starting from the given state. Every step is a bijection of the state. */
  of(text: string, low: number, high: number): this {
    const { length } = text;
    // Two code units a step; then the length, twice, to spread the last of them over both halves.
    for (let i = 0; i < length + 4; i += 2) {
      let word = length;
      if (i + 1 < length) word = text.charCodeAt(i) | (text.charCodeAt(i + 1) << 16);
      else if (i < length) word = text.charCodeAt(i);
      low = Math.imul(low ^ word, 0x85ebca6b);
      low ^= low >>> 15;
      high = Math.imul(high + low, 0xc2b2ae35);
      high ^= high >>> 13;
      low = (low + high) | 0;
    }
    // All zeros marks an empty slot of SeenIds.
    this.low = low === 0 && high === 0 ? 1 : low;
    this.high = high;
    return this;
  }
}

/** The hashes of names, as low and high halves end to end. `salt` keeps kinds of name apart. */
export function hashNames(names: readonly string[], salt: number): Int32Array {
  const hash = new IdHash();
  const halves = new Int32Array(2 * names.length);
  names.forEach((name, index) => {
    hash.of(name, salt, ~salt);
    halves[2 * index] = hash.low;
    halves[2 * index + 1] = hash.high;
  });
  return halves;
}
