/**
 * Reads JSON objects faster than JSON.parse, where a stream repeats itself. A record's _shape_ is
 * all its bytes but its scalars: brackets, keys and spaces. Shapes are learned from records that
 * the usual reading accepts, so a record with a known shape and valid scalars is valid too, and
 * means the same. Any other is left to the usual reading.
 */
import { isUtf8 } from 'node:buffer';
import { parseJson } from '../formats/json.js';
import type { JsonObject } from '../mapping/fields.js';
import { Rejection } from '../rejection.js';
import { NO_SCALAR, Scalars } from './scalars.js';
import { JsonShape } from './shape.js';
import type { ByteSpan } from './span.js';

const OPENING_BRACE = 0x7b;
const MOST_BYTES = 1 << 15;
const MOST_SCALARS = 1024;
/** Beyond these, all shapes are forgotten, and those that still come are learned again. */
const MOST_SHAPES = 128;
const MOST_STEPS = 8192;
/** Learning costs as much as reading tens of records, so it is rationed once the first are learned. */
const FREE_LESSONS = 16;
const MISSES_PER_LESSON = 500;

/** In valid JSON: a string, with the colon that makes it a key, or any other scalar. */
const TOKENS = /"[^"\\]*(?:\\.[^"\\]*)*"([ \t\r\n]*:)?|[-\w][-+.\w]*/g;

/** The bytes up to the next scalar, or to the end. Shapes that begin alike share their first steps. */
class Step {
  readonly next: Step[] = [];
  /** Set if the step ends the record. */
  shape: JsonShape | null = null;
  private readonly length: number;
  /** Four bytes each. The last ends with the step, and is masked if the step is shorter. */
  private readonly words: number[] = [];
  private readonly lastWord: number;
  private readonly mask: number;

  constructor(readonly text: string) {
    const bytes = Buffer.from(`\0\0\0\0${text}`);
    this.length = bytes.length - 4;
    for (let at = 4; at + 4 < bytes.length; at += 4) this.words.push(bytes.readInt32LE(at));
    this.lastWord = bytes.readInt32LE(this.length);
    this.mask = -1 << (8 * Math.max(0, 4 - this.length));
  }

  /** Where it ends, if it starts at the byte; otherwise NO_SCALAR. */
  endFrom({ view, end: limit }: ByteSpan, start: number): number {
    const { words } = this;
    const end = start + this.length;
    if (end > limit || end < 4) return NO_SCALAR;
    if ((view.getInt32(end - 4, true) & this.mask) !== this.lastWord) return NO_SCALAR;
    for (let word = 0; word < words.length; word++) {
      if (view.getInt32(start + 4 * word, true) !== words[word]) return NO_SCALAR;
    }
    return end;
  }
}

export class ShapeReader {
  private readonly scalars = new Scalars(MOST_SCALARS);
  private first: Step[] = [];
  private size = { shapes: 0, steps: 0 };
  private credit = FREE_LESSONS * MISSES_PER_LESSON;

  /** Undefined if the record is left to the usual reading. The object holds only until the next call. */
  read(span: ByteSpan): JsonObject | undefined {
    const { bytes, start, end } = span;
    if (end === start || end - start > MOST_BYTES || bytes[start] !== OPENING_BRACE)
      return undefined;
    const shape = this.match(span);
    if (shape === null) {
      if (++this.credit >= MISSES_PER_LESSON) this.learn(span.cut());
      return undefined;
    }
    return this.scalars.hasForeignBytes && !isUtf8(span.cut()) ? undefined : shape.current();
  }

  private match(span: ByteSpan): JsonShape | null {
    const { scalars } = this;
    scalars.begin(span);
    for (let steps = this.first, at = span.start, index = 0, tried = 0; tried < steps.length;) {
      const step = steps[tried++];
      let end = step.endFrom(span, at);
      if (end === NO_SCALAR) continue;
      if (step.shape !== null) {
        if (end === span.end) return step.shape;
      } else if (end < span.end && (end = scalars.scan(index, end)) !== NO_SCALAR) {
        steps = step.next;
        at = end;
        tried = 0;
        index++;
      }
    }
    return null;
  }

  private learn(record: Buffer): void {
    this.credit -= MISSES_PER_LESSON;
    const texts = isUtf8(record) ? textsAroundScalars(record.toString()) : null;
    if (texts === null || texts.length > MOST_SCALARS) return;
    if (this.size.shapes >= MOST_SHAPES || this.size.steps >= MOST_STEPS) {
      [this.first, this.size] = [[], { shapes: 0, steps: 0 }];
    }
    let steps = this.first;
    for (const [index, text] of texts.entries()) {
      let step = steps.find((each) => each.text === text);
      if (step === undefined) {
        steps.push((step = new Step(text)));
        this.size.steps++;
      }
      steps = step.next;
      if (index < texts.length - 1) continue;
      const outline = texts.reduce((joined, next, at) => `${joined}${at - 1}${next}`);
      step.shape = new JsonShape(outline, index, this.scalars);
      this.size.shapes++;
    }
  }
}

/** Null unless it is one value, in standard JSON, that the usual reading accepts. */
function textsAroundScalars(json: string): string[] | null {
  try {
    JSON.parse(json);
  } catch {
    return null;
  }
  if (parseJson(json) instanceof Rejection) return null;
  const texts: string[] = [];
  let from = 0;
  for (const { 0: token, 1: colon, index } of json.matchAll(TOKENS)) {
    if (colon) continue;
    texts.push(json.slice(from, index));
    from = index + token.length;
  }
  return [...texts, json.slice(from)];
}
