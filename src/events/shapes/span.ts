/** One record's JSON, within bytes that may hold others. */
export class ByteSpan {
  readonly view: DataView;
  start = 0;
  end = 0;

  constructor(readonly bytes: Buffer) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  cut(): Buffer {
    return this.bytes.subarray(this.start, this.end);
  }
}
