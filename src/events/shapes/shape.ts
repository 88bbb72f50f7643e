import type { JsonObject } from '../mapping/fields.js';
import type { Scalars } from './scalars.js';
import type { Novelty } from './texts.js';

/** An object with getters is slower to read, which costs more than decoding a few scalars for nothing. */
const FEW_SCALARS = 12;

type Holder = Record<string, unknown>;

/** A scalar that somebody reads, and its place in the object. */
interface Field extends Novelty {
  readonly index: number;
  readonly holder: Holder;
  readonly key: string;
}

/**
 * The one object that stands for each record of a shape in turn. Of many scalars, each is a getter
 * until it is first read, and is filled in from then on. So those that no rule reads are never decoded.
 */
export class JsonShape {
  /** Null when a getter has been used, and is to become a field. */
  private record: JsonObject | null = null;
  private fields: Field[] = [];
  /** By position among the scalars: those that have been read. */
  private readonly read = new Set<number>();

  /** `outline` is the shape's JSON, with the position of each of its `size` scalars in its place. */
  constructor(
    private readonly outline: string,
    private readonly size: number,
    private readonly scalars: Scalars,
  ) {}

  /** The record whose scalars were scanned last. */
  current(): JsonObject {
    const record = (this.record ??= this.build());
    for (const field of this.fields) {
      field.holder[field.key] = this.scalars.valueAt(field.index, field);
    }
    return record;
  }

  /** JSON.parse settles what repeated keys, escaped keys and `__proto__` mean. */
  private build(): JsonObject {
    const record = JSON.parse(this.outline) as Holder;
    this.fields = [];
    this.connect(record);
    return record;
  }

  private connect(holder: Holder): void {
    for (const [key, index] of Object.entries(holder)) {
      if (typeof index !== 'number') {
        this.connect(index as Holder);
        continue;
      }
      if (this.size <= FEW_SCALARS || this.read.has(index)) {
        holder[key] = null;
        this.fields.push({ index, holder, key, misses: 0 });
      } else Object.defineProperty(holder, key, { get: () => this.readFirst(index) });
    }
  }

  private readFirst(index: number): unknown {
    this.read.add(index);
    this.record = null;
    return this.scalars.valueAt(index, { misses: 0 });
  }
}
