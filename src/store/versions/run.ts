/**
 * A sealed run of entries: pages by the hash's high half, and a Bloom filter with a block for each
 * page, which says of nearly every new id that the run lacks it.
 */
import {
  HIGH,
  INTEGERS,
  LOW,
  VersionList,
  type VersionEntries,
} from '../../events/versions/version-list.js';

const ENTRIES_PER_PAGE = 64;
/** At 16 bits an entry, and 6 of them set, about 1 in 700 new ids costs a page's reading. */
const BLOCK_BYTES = 128;
const BITS_SET = 6;

export interface SealedRun {
  readonly filter: Buffer;
  readonly pages: readonly Buffer[];
}

export function pageOf(filter: Buffer, high: number): number {
  return Math.floor(((high >>> 0) * (filter.length / BLOCK_BYTES)) / 2 ** 32);
}

/** One of a block's 1,024 bits, from 10 bits of the hash that do not decide the page. */
function bitOf(low: number, high: number, turn: number): number {
  const word = turn < 3 ? low : Math.imul(low ^ (high << 16), 0x9e3779b1) >>> 2;
  return (word >>> (10 * (turn % 3))) & 1023;
}

/** The positions, in `hashes`, of those that the run may hold. Low and high halves lie end to end. */
export function mayHold(filter: Buffer, hashes: Int32Array): number[] {
  const positions: number[] = [];
  for (let at = 0; at < hashes.length; at += 2) {
    const low = hashes[at];
    const high = hashes[at + 1];
    const block = BLOCK_BYTES * pageOf(filter, high);
    // The first three bits are tested at once: a branch on each would be guessed wrong as often as not.
    let holds =
      isSet(filter, block, low) &
      isSet(filter, block, low >>> 10) &
      isSet(filter, block, low >>> 20);
    for (let turn = 3; holds && turn < BITS_SET; turn++) {
      holds = isSet(filter, block, bitOf(low, high, turn));
    }
    if (holds) positions.push(at);
  }
  return positions;
}

function isSet(filter: Buffer, block: number, bit: number): number {
  return (filter[block + ((bit & 1023) >> 3)] >> (bit & 7)) & 1;
}

export function seal(entries: VersionEntries): SealedRun {
  const { integers, length } = entries;
  const count = Math.max(1, Math.ceil(length / ENTRIES_PER_PAGE));
  const filter = Buffer.alloc(BLOCK_BYTES * count);
  // A counting sort: `ends[page]` begins as the page's start, and grows to its end.
  const ends = new Int32Array(count + 1);
  for (let at = 0; at < length; at++) ends[pageOf(filter, integers[at * INTEGERS + HIGH]) + 1]++;
  for (let page = 1; page < count; page++) ends[page] += ends[page - 1];
  const sorted = new VersionList(length);
  for (let at = 0; at < length; at++) {
    const [low, high] = [integers[at * INTEGERS + LOW], integers[at * INTEGERS + HIGH]];
    const page = pageOf(filter, high);
    sorted.copy(ends[page]++, entries, at);
    for (let turn = 0; turn < BITS_SET; turn++) {
      const bit = bitOf(low, high, turn);
      filter[BLOCK_BYTES * page + (bit >> 3)] |= 1 << (bit & 7);
    }
  }
  const pages = Array.from({ length: count }, (_, page) =>
    sorted.bytes(ends[page - 1] ?? 0, ends[page]),
  );
  return { filter, pages };
}
