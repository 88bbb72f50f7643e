/**
 * An entry of a chunk, little-endian: the hash's low and high halves (int32), the value (float64),
 * and 1 if the id has led an event (see LEADS_EVENT), else 0. Stores keep chunks in this format.
 */
const ENTRY_BYTES = 17;
const FIRST_CAPACITY = 16;
const MAX_LOAD = 0.8;
/** The id has not led an event; it has come with different values. */
const [UNLED, CHANGED] = [1, 2];

function capacityFor(ids: number): number {
  let capacity = FIRST_CAPACITY;
  while (ids > MAX_LOAD * capacity) capacity *= 2;
  return capacity;
}

/** The entries that folding added or changed, for a store to append to those it has. */
export class IdChanges {
  private view: DataView;
  private length = 0;

  constructor(expected = FIRST_CAPACITY) {
    this.view = new DataView(new ArrayBuffer(Math.max(1, expected) * ENTRY_BYTES));
  }

  add(low: number, high: number, value: number, led: boolean): void {
    const at = this.length;
    if (at === this.view.byteLength) {
      const larger = new Uint8Array(4 * at);
      larger.set(new Uint8Array(this.view.buffer));
      this.view = new DataView(larger.buffer);
    }
    this.view.setInt32(at, low, true);
    this.view.setInt32(at + 4, high, true);
    this.view.setFloat64(at + 8, value, true);
    this.view.setUint8(at + 16, led ? 1 : 0);
    this.length += ENTRY_BYTES;
  }

  /** Null if nothing changed. Chunks may be joined end to end. */
  toChunk(): Buffer | null {
    return this.length === 0 ? null : Buffer.from(this.view.buffer, 0, this.length);
  }
}

/**
 * The outcome ids of one period, each with the value that it put in its cell: a hash table with
 * linear probing. A slot's hash and value share 16 bytes, so a look-up touches one cache line.
 */
export class SeenIds {
  private count = 0;
  private hashes: Int32Array;
  private values: Float64Array;
  /** UNLED and CHANGED. Most ids lead an event at once and never change, and so never touch this. */
  private marks: Uint8Array;

  constructor(expected = 0) {
    const capacity = capacityFor(expected);
    this.hashes = new Int32Array(4 * capacity);
    this.values = new Float64Array(this.hashes.buffer);
    this.marks = new Uint8Array(capacity);
  }

  /** Room for so many more ids saves rehashing. */
  expect(more: number): void {
    const capacity = capacityFor(this.count + more);
    if (capacity > this.marks.length) this.resize(capacity);
  }

  get size(): number {
    return this.count;
  }

  get byteLength(): number {
    return this.hashes.byteLength + this.marks.byteLength;
  }

  /** Adds a chunk of `IdChanges`. Neither the order of chunks nor loading one twice matters. */
  load(chunk: Uint8Array): void {
    if (chunk.byteLength % ENTRY_BYTES !== 0) throw new Error('A chunk of event ids is cut short.');
    const view = new DataView(chunk.buffer, chunk.byteOffset, chunk.byteLength);
    for (let at = 0; at < chunk.byteLength; at += ENTRY_BYTES) {
      const value = view.getFloat64(at + 8, true);
      const led = view.getUint8(at + 16) === 1;
      const slot = this.insert(view.getInt32(at, true), view.getInt32(at + 4, true), value, led);
      if (slot >= 0) this.merge(slot, value, led);
    }
  }

  /** Adds a new id and returns -1, or returns the slot of an id that was seen before. */
  insert(low: number, high: number, value: number, led: boolean): number {
    const slot = this.slotFor(low, high);
    if (this.isFilled(slot)) return slot;
    this.fill(slot, low, high, value, led ? 0 : UNLED);
    if (++this.count > MAX_LOAD * this.marks.length) this.resize(2 * this.marks.length);
    return -1;
  }

  valueAt(slot: number): number {
    return this.values[2 * slot + 1];
  }

  hasLed(slot: number): boolean {
    return (this.marks[slot] & UNLED) === 0;
  }

  hasChanged(slot: number): boolean {
    return (this.marks[slot] & CHANGED) !== 0;
  }

  /** Keeps the larger value, so that the order of arrival does not matter. */
  merge(slot: number, value: number, led: boolean): void {
    if (value !== this.valueAt(slot)) this.marks[slot] |= CHANGED;
    if (value > this.valueAt(slot)) this.values[2 * slot + 1] = value;
    if (led) this.marks[slot] &= ~UNLED;
  }

  private isFilled(slot: number): boolean {
    return (this.hashes[4 * slot] | this.hashes[4 * slot + 1]) !== 0;
  }

  private slotFor(low: number, high: number): number {
    const hashes = this.hashes;
    const mask = this.marks.length - 1;
    let slot = low & mask;
    while (this.isFilled(slot) && (hashes[4 * slot] !== low || hashes[4 * slot + 1] !== high)) {
      slot = (slot + 1) & mask;
    }
    return slot;
  }

  private fill(slot: number, low: number, high: number, value: number, marks: number): void {
    this.hashes[4 * slot] = low;
    this.hashes[4 * slot + 1] = high;
    this.values[2 * slot + 1] = value;
    if (marks !== 0) this.marks[slot] = marks;
  }

  private resize(capacity: number): void {
    const [hashes, values, marks] = [this.hashes, this.values, this.marks];
    this.hashes = new Int32Array(4 * capacity);
    this.values = new Float64Array(this.hashes.buffer);
    this.marks = new Uint8Array(capacity);
    for (let slot = 0; slot < marks.length; slot++) {
      const low = hashes[4 * slot];
      const high = hashes[4 * slot + 1];
      if ((low | high) === 0) continue;
      this.fill(this.slotFor(low, high), low, high, values[2 * slot + 1], marks[slot]);
    }
  }
}
