/** Strings from ASCII bytes. */
import type { ByteSpan } from './span.js';

/** Up to this length, text is put together faster than a call into Node decodes it. */
const SHORT = 40;
const CODES = Array.from({ length: SHORT + 1 }, (_, length) => Array<number>(length).fill(0));

const SLOT_BITS = 13;
/** A slot holds a text's length, and its bytes four at a time. */
const SLOT_WORDS = 8;
const LONGEST_KNOWN = 4 * (SLOT_WORDS - 1);
/** A field past this many misses holds ids or times, which would only push the names out. */
const MOST_MISSES = 1 << 14;

/** How much more often a field has brought a new text than a known one. */
export interface Novelty {
  misses: number;
}

/** A string of its own: a slice of the whole input would keep all of that alive in any cache. */
export function asciiAt(bytes: Buffer, start: number, end: number): string {
  if (end - start > SHORT) return bytes.toString('latin1', start, end);
  const codes = CODES[end - start];
  for (let at = start; at < end; at++) codes[at - start] = bytes[at];
  return String.fromCharCode.apply(null, codes);
}

/** Recent texts. A name that comes again is the same string, which maps find without hashing it. */
export class Texts {
  private readonly words = new Int32Array(SLOT_WORDS << SLOT_BITS);
  private readonly texts = Array<string>(1 << SLOT_BITS).fill('');

  /** The last word of a short text takes in bytes before it, of which a JSON object has enough. */
  at({ bytes, view }: ByteSpan, start: number, end: number, field: Novelty): string {
    const length = end - start;
    if (field.misses > MOST_MISSES || length > LONGEST_KNOWN) return asciiAt(bytes, start, end);
    const { words } = this;
    const last = view.getInt32(end - 4, true);
    let hash = last;
    for (let at = start; at < end - 4; at += 4) hash = mix(hash) ^ view.getInt32(at, true);
    const slot = mix(mix(hash)) >>> (32 - SLOT_BITS);

    let word = SLOT_WORDS * slot;
    let changes = (words[word] ^ length) | (words[word + 1] ^ last);
    words[word++] = length;
    words[word++] = last;
    for (let at = start; at < end - 4; at += 4) {
      const next = view.getInt32(at, true);
      changes |= words[word] ^ next;
      words[word++] = next;
    }
    if (changes === 0) {
      if (field.misses > 0) field.misses--;
      return this.texts[slot];
    }
    field.misses += 2;
    return (this.texts[slot] = asciiAt(bytes, start, end));
  }
}

function mix(hash: number): number {
  return Math.imul(hash ^ (hash >>> 15), 0x9e3779b1);
}
