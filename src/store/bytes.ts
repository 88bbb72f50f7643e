/** Little-endian doubles and base-128 varints, of which the stored blobs are made. */

export class ByteWriter {
  private buffer: Buffer;
  private length = 0;

  constructor(capacity = 256) {
    this.buffer = Buffer.allocUnsafe(capacity);
  }

  /** A whole number from 0 to 2^53. */
  unsigned(value: number): void {
    this.reserve(8);
    for (; value > 0x7f; value = Math.floor(value / 0x80)) {
      this.buffer[this.length++] = (value & 0x7f) | 0x80;
    }
    this.buffer[this.length++] = value;
  }

  /** A whole number within ±2^52, in zigzag order. */
  signed(value: number): void {
    this.unsigned(value < 0 ? -2 * value - 1 : 2 * value);
  }

  double(value: number): void {
    this.reserve(8);
    this.length = this.buffer.writeDoubleLE(value, this.length);
  }

  /** Bytes, or text as UTF-8, without their length. */
  raw(value: Uint8Array | string): void {
    if (typeof value === 'string') {
      this.reserve(3 * value.length);
      this.length += this.buffer.write(value, this.length);
    } else {
      this.reserve(value.length);
      this.buffer.set(value, this.length);
      this.length += value.length;
    }
  }

  text(value: string): void {
    this.unsigned(Buffer.byteLength(value));
    this.raw(value);
  }

  get capacity(): number {
    return this.buffer.length;
  }

  /** Starts again, over what `finish` gave. */
  rewind(): this {
    this.length = 0;
    return this;
  }

  finish(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  private reserve(more: number): void {
    if (this.length + more <= this.buffer.length) return;
    const larger = Buffer.allocUnsafe(2 * this.length + more);
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
  }
}

export class ByteReader {
  constructor(
    private readonly buffer: Buffer,
    private at = 0,
  ) {}

  get done(): boolean {
    return this.at === this.buffer.length;
  }

  unsigned(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 0x80) {
      const byte = this.buffer[this.skip(1)];
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
  }

  signed(): number {
    const value = this.unsigned();
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  double(): number {
    return this.buffer.readDoubleLE(this.skip(8));
  }

  raw(length: number): Buffer {
    return this.buffer.subarray(this.skip(length), this.at);
  }

  text(): string {
    return this.raw(this.unsigned()).toString();
  }

  private skip(length: number): number {
    if (this.at + length > this.buffer.length) throw new Error('A stored blob is cut short.');
    return (this.at += length) - length;
  }
}
