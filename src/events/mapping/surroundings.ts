/** What surrounds an event, and the paths that lead to it: `$key`, `$headers`, `$timestamp`, `$envelope`. */
import { readKey } from '../formats/payload.js';
import { isJsonObject, lookUp, type JsonObject } from './fields.js';

/** A Kafka record without its value. */
export interface RecordParts {
  readonly topic: string;
  readonly key?: Buffer | null;
  /** As Kafka encodes them, from their count on. */
  readonly headers?: Buffer | null;
  /** Epoch milliseconds; negative for none. */
  readonly timestamp?: number;
}

const PATH = /^\$(key|headers|timestamp|envelope)(?:\.(.+))?$/s;

/** Null for a path that leads into the event itself. */
export function partOf(path: string): string | null {
  return PATH.exec(path)?.[1] ?? null;
}

/** The last of several headers of one name counts, as in Kafka's clients. */
export function readHeaders(bytes: Buffer): Record<string, string | null> {
  let at = 0;
  const integer = (): number => {
    let zigzag = 0;
    for (let scale = 1, byte = 0x80; byte & 0x80; scale *= 0x80) {
      byte = bytes[at++] ?? 0;
      zigzag += (byte & 0x7f) * scale;
    }
    return zigzag % 2 === 0 ? zigzag / 2 : -1;
  };
  const text = (): string | null => {
    const length = integer();
    return length < 0 ? null : bytes.toString('utf8', at, (at += length));
  };
  const entries: [string, string | null][] = [];
  for (let left = integer(); left > 0 && at < bytes.length; left--) {
    entries.push([text() ?? '', text()]);
  }
  return Object.fromEntries(entries);
}

/** Those of the event that is being read. Each part is decoded only if a path asks for it. */
export class Surroundings {
  envelope: JsonObject | null = null;
  private parts: RecordParts | null = null;
  private key: unknown;
  private headers: JsonObject | undefined;

  get topic(): string | null {
    return this.parts?.topic ?? null;
  }

  /** `key` is given where it has been decoded already. */
  enter(parts: RecordParts | null, key?: unknown): void {
    this.envelope = null;
    this.parts = parts;
    this.key = key;
    this.headers = undefined;
  }

  /** Null for a path that leads into the event itself. */
  getter(path: string): (() => unknown) | null {
    const [, part, within] = PATH.exec(path) ?? ([] as (string | undefined)[]);
    switch (part) {
      case 'key':
        return within ? () => lookUp(this.readKey(), within) : () => asOneValue(this.readKey());
      case 'headers':
        return () => lookUp(this.readHeaders(), within ?? '');
      case 'envelope':
        return () => lookUp(this.envelope, within ?? '');
      case 'timestamp':
        return () => {
          const time = this.parts?.timestamp ?? -1;
          return time < 0 ? undefined : new Date(time);
        };
      default:
        return null;
    }
  }

  readKey(): unknown {
    if (this.key !== undefined) return this.key;
    const key = this.parts?.key;
    return (this.key = key ? readKey(key) : undefined);
  }

  private readHeaders(): JsonObject | undefined {
    if (this.headers !== undefined) return this.headers;
    const headers = this.parts?.headers;
    return (this.headers = headers ? readHeaders(headers) : undefined);
  }
}

/** A key with one field stands for that field. */
function asOneValue(key: unknown): unknown {
  if (!isJsonObject(key)) return key;
  const values = Object.keys(key)
    .sort()
    .map((name) => key[name]);
  return values.length === 1 ? values[0] : JSON.stringify(values.map(String));
}
