/** JSON's strings, numbers, `true`, `false` and `null`, found in bytes and read from them. */
import { ByteSpan } from './span.js';
import { asciiAt, Texts, type Novelty } from './texts.js';

export const NO_SCALAR = -1;

const [QUOTE, PLUS, MINUS, POINT, ZERO, NINE, BACKSLASH] = Buffer.from('"+-.09\\');
const [LETTER_E, LETTER_F, LETTER_N, LETTER_T, LETTER_U] = Buffer.from('efntu');
const [TRUE, ALSE, NULL] = ['true', 'alse', 'null'].map((word) => Buffer.from(word).readInt32LE());
const ESCAPED = Buffer.from('"\\/bfnrt');
const LOWER_CASE = 0x20;

/** Up to so many digits and their power of ten are exact, so their quotient rounds as `Number` does. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

/** The scalars of one record, by their position in it. */
export class Scalars {
  /** Whether a string has bytes beyond ASCII, which are not yet known to be UTF-8. */
  hasForeignBytes = false;
  private span = new ByteSpan(Buffer.alloc(0));
  private readonly texts = new Texts();
  private readonly starts: Int32Array;
  private readonly ends: Int32Array;
  /** 1 for a string of ASCII without escapes. */
  private readonly plain: Uint8Array;

  constructor(capacity: number) {
    this.starts = new Int32Array(capacity);
    this.ends = new Int32Array(capacity);
    this.plain = new Uint8Array(capacity);
  }

  begin(span: ByteSpan): void {
    this.span = span;
    this.hasForeignBytes = false;
  }

  /** Notes the scalar that starts at a byte, and gives its end; NO_SCALAR if JSON allows none there. */
  scan(index: number, start: number): number {
    const { span } = this;
    const first = span.bytes[start];
    const end =
      first === QUOTE
        ? this.scanString(index, start + 1)
        : first <= NINE
          ? endOfNumber(span, start)
          : endOfWord(span, start);
    this.starts[index] = start;
    this.ends[index] = end;
    return end;
  }

  valueAt(index: number, novelty: Novelty): unknown {
    const { bytes } = this.span;
    const start = this.starts[index];
    const end = this.ends[index];
    const first = bytes[start];
    if (first > NINE) return first === LETTER_N ? null : first === LETTER_T;
    if (first !== QUOTE) return numberAt(bytes, start, end);
    if (this.plain[index] === 0) return JSON.parse(bytes.toString('utf8', start, end));
    return this.texts.at(this.span, start + 1, end - 1, novelty);
  }

  private scanString(index: number, at: number): number {
    const { bytes, view, end } = this.span;
    this.plain[index] = 1;
    for (;;) {
      while (at + 4 <= end && isOrdinary(view.getInt32(at, true))) at += 4;
      let byte;
      do {
        if (at >= end) return NO_SCALAR;
        byte = bytes[at++];
        if (byte === QUOTE) return at;
      } while (byte >= 0x20 && byte < 0x80 && byte !== BACKSLASH);
      if (byte < 0x20) return NO_SCALAR;
      this.plain[index] = 0;
      if (byte !== BACKSLASH) this.hasForeignBytes = true;
      else if ((at = endOfEscape(bytes, at)) === NO_SCALAR) return NO_SCALAR;
    }
  }
}

/**
 * Whether none of four bytes is a control character, a quote, a backslash or beyond ASCII.
 * Subtracting sets the high bit of a byte that was below the amount, and XOR makes 0 of a match.
 */
function isOrdinary(word: number): boolean {
  const low = word - 0x20202020;
  const quote = (word ^ 0x22222222) - 0x01010101;
  const backslash = (word ^ 0x5c5c5c5c) - 0x01010101;
  return ((word | low | quote | backslash) & 0x80808080) === 0;
}

/** From after its backslash. It may end past the record, which then has no closing quote. */
function endOfEscape(bytes: Buffer, at: number): number {
  if (bytes[at] !== LETTER_U) return ESCAPED.includes(bytes[at] ?? 0) ? at + 1 : NO_SCALAR;
  for (let digit = at + 1; digit <= at + 4; digit++) {
    const letter = bytes[digit] | LOWER_CASE;
    if (!isDigit(bytes[digit]) && !(letter >= 0x61 && letter <= LETTER_F)) return NO_SCALAR;
  }
  return at + 5;
}

function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= NINE;
}

/** NO_SCALAR if there is none. */
function endOfDigits({ bytes, end }: ByteSpan, start: number): number {
  let at = start;
  while (at < end && isDigit(bytes[at])) at++;
  return at > start ? at : NO_SCALAR;
}

function endOfNumber(span: ByteSpan, at: number): number {
  const { bytes } = span;
  if (bytes[at] === MINUS) at++;
  at = bytes[at] === ZERO ? at + 1 : endOfDigits(span, at);
  if (at !== NO_SCALAR && bytes[at] === POINT) at = endOfDigits(span, at + 1);
  if (at === NO_SCALAR || (bytes[at] | LOWER_CASE) !== LETTER_E) return at;
  return endOfDigits(span, bytes[at + 1] === PLUS || bytes[at + 1] === MINUS ? at + 2 : at + 1);
}

function endOfWord({ view, end }: ByteSpan, at: number): number {
  // A closing bracket follows even the last.
  if (at + 5 > end) return NO_SCALAR;
  const word = view.getInt32(at, true);
  if (word === TRUE || word === NULL) return at + 4;
  return (word & 0xff) === LETTER_F && view.getInt32(at + 1, true) === ALSE ? at + 5 : NO_SCALAR;
}

function numberAt(bytes: Buffer, start: number, end: number): number {
  const first = bytes[start] === MINUS ? start + 1 : start;
  if (end - first > EXACT_DIGITS) return Number(asciiAt(bytes, start, end));
  let size = 0;
  let decimals = 0;
  for (let at = first; at < end; at++) {
    if (isDigit(bytes[at])) size = 10 * size + (bytes[at] - ZERO);
    else if (bytes[at] === POINT) decimals = end - at - 1;
    else return Number(asciiAt(bytes, start, end));
  }
  if (decimals > 0) size /= POWERS_OF_TEN[decimals];
  return first > start ? -size : size;
}
