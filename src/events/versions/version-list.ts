/**
 * What versions of things say, one entry for each thing and outcome. Stores keep entries as they lie
 * in memory, 48 bytes each, little-endian:
 *
 *     i32 low and i32 high of the hash, f64 major, f64 minor, f64 value, f64 unit, i32 period, i32 flags
 */
export const ENTRY_BYTES = 48;
/** An entry's width and places, in integers and in doubles. */
export const [INTEGERS, LOW, HIGH, PERIOD, FLAGS] = [12, 0, 1, 10, 11];
export const [DOUBLES, MAJOR, MINOR, VALUE, UNIT] = [6, 1, 2, 3, 4];

/** What a version says of an outcome, in the low bits of its flags. Of equal versions the last counts. */
export const [SILENT, ABSENT, FAILS_WHERE, COUNTED, DELETED] = [0, 1, 2, 3, 4];
export const STATE_BITS = 7;
/** An equal version says something else. */
export const TIED = 8;
/** It is in cells that a rebuild has carried over, so reading its record again must not replace it. */
export const CARRIED = 16;
/** Two of the thing's versions were in different cells. */
export const MOVED = 32;
/** It is in no cell, and its unit and period are those of a lower version that was. */
export const REMEMBERS_CELL = 64;
/** In a batch, the flags above this hold the outcome's index. */
export const OUTCOME_SHIFT = 8;

export function isInCell(flags: number): boolean {
  return (flags & STATE_BITS) === COUNTED || (flags & STATE_BITS) === ABSENT;
}

/** Plain data, which can cross between threads. */
export interface VersionEntries {
  readonly length: number;
  readonly integers: Int32Array;
  readonly doubles: Float64Array;
}

export class VersionList implements VersionEntries {
  length = 0;
  integers: Int32Array;
  doubles: Float64Array;

  constructor(capacity = 16) {
    this.integers = new Int32Array(INTEGERS * Math.max(1, capacity));
    this.doubles = new Float64Array(this.integers.buffer);
  }

  static of(bytes: Uint8Array): VersionList {
    if (bytes.length % ENTRY_BYTES !== 0) throw new Error('A list of versions is cut short.');
    const list = new VersionList(bytes.length / ENTRY_BYTES);
    new Uint8Array(list.integers.buffer).set(bytes);
    list.length = bytes.length / ENTRY_BYTES;
    return list;
  }

  /** Gives the position of a new entry, which is all zeros. */
  add(): number {
    if (this.length * INTEGERS === this.integers.length) {
      const { integers } = this;
      this.integers = new Int32Array(2 * integers.length);
      this.integers.set(integers);
      this.doubles = new Float64Array(this.integers.buffer);
    }
    return this.length++;
  }

  copy(to: number, { integers }: VersionEntries, from: number): void {
    for (let i = 0; i < INTEGERS; i++)
      this.integers[to * INTEGERS + i] = integers[from * INTEGERS + i];
  }

  /** A view, not a copy. */
  bytes(from = 0, until = this.length): Buffer {
    return Buffer.from(this.integers.buffer, from * ENTRY_BYTES, (until - from) * ENTRY_BYTES);
  }
}

/** Entries that are found by their hash: an index with linear probing. */
export class VersionTable {
  readonly list = new VersionList();
  /** 1 more than an entry's position, or 0 for an empty slot. */
  private slots = new Int32Array(32);

  /** The position of the entry with this hash; -1 if there is none. */
  find(low: number, high: number): number {
    return this.slots[this.slotFor(low, high)] - 1;
  }

  /** Takes a copy of an entry in place of any with its hash, and gives its position. */
  put(entries: VersionEntries, from: number): number {
    const { integers } = entries;
    const slot = this.slotFor(integers[from * INTEGERS + LOW], integers[from * INTEGERS + HIGH]);
    const at = (this.slots[slot] ||= this.list.add() + 1) - 1;
    this.list.copy(at, entries, from);
    if (2 * this.list.length > this.slots.length) this.grow();
    return at;
  }

  private slotFor(low: number, high: number): number {
    const [slots, { integers }] = [this.slots, this.list];
    const mask = slots.length - 1;
    for (let slot = low & mask; ; slot = (slot + 1) & mask) {
      const at = (slots[slot] - 1) * INTEGERS;
      if (at < 0 || (integers[at + LOW] === low && integers[at + HIGH] === high)) return slot;
    }
  }

  private grow(): void {
    const { integers, length } = this.list;
    const slots = (this.slots = new Int32Array(2 * this.slots.length));
    for (let at = 0; at < length; at++) {
      let slot = integers[at * INTEGERS + LOW] & (slots.length - 1);
      while (slots[slot] !== 0) slot = (slot + 1) & (slots.length - 1);
      slots[slot] = at + 1;
    }
  }
}
