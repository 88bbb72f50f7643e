import { isAscii, isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { quote } from '../events/rejection.js';
import { InputError } from '../experiment/input-error.js';

/** Enough bytes to tell UTF-16 without a byte-order mark. */
const SNIFF_BYTES = 64;
const LONGEST_HELD_RUN = 4096;

const BYTE_ORDER_MARKS = [
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['efbbbf', 'utf-8'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
] as const;

interface Decoder {
  write(bytes: Buffer): string;
  end(): string | undefined;
}

export function isKnownEncoding(name: string): boolean {
  return iconv.encodingExists(name);
}

/** Reads UTF-8, and as Windows-1252 each run of non-ASCII bytes that is not valid UTF-8. */
class Utf8OrWindows1252 implements Decoder {
  private held: Buffer = Buffer.alloc(0);

  write(more: Buffer): string {
    const bytes = this.held.length === 0 ? more : Buffer.concat([this.held, more]);
    // The last run may go on in the next chunk. A long one is cut between characters.
    let cut = bytes.length;
    while (cut > 0 && bytes[cut - 1] >= 0x80 && bytes.length - cut < LONGEST_HELD_RUN) cut--;
    for (let i = 0; i < 3 && cut > 0 && (bytes[cut] & 0xc0) === 0x80; i++) {
      if (bytes[cut - 1] >= 0x80) cut--;
    }
    this.held = Buffer.from(bytes.subarray(cut));
    return this.decode(bytes.subarray(0, cut));
  }

  end(): string {
    return this.decode(this.held);
  }

  private decode(bytes: Buffer): string {
    if (isAscii(bytes)) return bytes.toString('latin1');
    if (isUtf8(bytes)) return bytes.toString('utf8');
    return bytes.toString('latin1').replace(/[\x80-\xff]+/g, (characters) => {
      const run = Buffer.from(characters, 'latin1');
      return isUtf8(run) ? run.toString('utf8') : iconv.decode(run, 'windows-1252');
    });
  }
}

/** The encoding that the first bytes show: by a byte-order mark, or by UTF-16's zero bytes. */
function markedEncoding(head: Buffer): string | null {
  const start = head.toString('hex', 0, 4);
  const marked = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark));
  if (marked) return marked[1];
  const sample = head.subarray(0, SNIFF_BYTES);
  const zeros = [0, 0];
  sample.forEach((byte, index) => (zeros[index % 2] += byte === 0 ? 1 : 0));
  if (Math.max(...zeros) <= sample.length / 4 || Math.min(...zeros) > sample.length / 16) {
    return null;
  }
  return zeros[1] > zeros[0] ? 'utf-16le' : 'utf-16be';
}

/** Turns bytes into text piece by piece. Every line of the text ends in `\n`, whatever it had. */
export class TextStream {
  private readonly encoding: string | null;
  private decoder: Decoder | null = null;
  private head: Buffer = Buffer.alloc(0);
  private afterReturn = false;

  /** What the bytes themselves show comes before `encoding`. */
  constructor(encoding: string | null) {
    if (encoding !== null && !isKnownEncoding(encoding)) {
      throw new InputError(`input.encoding: ${quote(encoding)} is not a known encoding.`);
    }
    this.encoding = encoding;
  }

  push(bytes: Buffer): string {
    if (this.decoder !== null) return this.tidy(this.decoder.write(bytes));
    this.head = Buffer.concat([this.head, bytes]);
    return this.head.length < SNIFF_BYTES ? '' : this.tidy(this.start());
  }

  end(): string {
    const head = this.decoder === null ? this.start() : '';
    return this.tidy(head + (this.decoder?.end() ?? ''));
  }

  private start(): string {
    const encoding = markedEncoding(this.head) ?? this.encoding;
    this.decoder = encoding === null ? new Utf8OrWindows1252() : iconv.getDecoder(encoding);
    return this.decoder.write(this.head);
  }

  private tidy(piece: string): string {
    if (piece === '') return piece;
    let text = this.afterReturn && piece.startsWith('\n') ? piece.slice(1) : piece;
    this.afterReturn = text.endsWith('\r');
    if (text.includes('\r')) text = text.replace(/\r\n?/g, '\n');
    // Files that were joined have byte-order marks in the middle, and DOS's end-of-file mark.
    return text.replaceAll('\ufeff', '').replaceAll('\x1a', '');
  }
}

/** Decodes a whole file or request body. */
export function decodeText(bytes: Uint8Array, encoding: string | null = null): string {
  const stream = new TextStream(encoding);
  return stream.push(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength)) + stream.end();
}
