/** Follows each event through the decoder, for a user who is debugging a mapping. */
import { EventDecoder, type DecoderOptions } from '../events/decoder.js';
import { jsonOf } from '../events/formats/json.js';
import { openEnvelope } from '../events/mapping/debezium.js';
import { isJsonObject, jsonFormat } from '../events/mapping/fields.js';
import type { Mapping } from '../events/mapping/mapping.js';
import { quote, Rejection } from '../events/rejection.js';
import type { EventTrace } from '../events/routing/trace.js';
import type { EventSettings } from '../events/settings.js';
import type { FieldTest, Where } from '../experiment/where.js';

export interface TracedEvent extends EventTrace {
  /** Where it was, such as `orders.csv:12`. */
  readonly origin: string;
  /** As it was written, or as JSON if it was binary. Escape it before showing it. */
  text(): string;
  /** Why each source passed it by. This and `givenVersion` read the decoder's state: call them at once. */
  misses(): string[];
  /** As the event has it; under an envelope, its position in the database's log. */
  givenVersion(): unknown;
}

interface Place {
  readonly origin: string;
  /** Undefined for a binary record. */
  readonly text?: string;
  readonly topic?: string;
  /** For a table's row. */
  readonly mappings?: readonly Mapping<readonly string[]>[];
}

export class Tracer {
  readonly decoder: EventDecoder;
  private readonly json: readonly Mapping<unknown>[];
  /** A mapping compiles each `Where` that it has not seen. */
  private readonly alone = new Map<FieldTest, Where>();
  private place: Place = { origin: '' };

  constructor(
    settings: EventSettings,
    private readonly onEvent: (event: TracedEvent) => void,
    options: DecoderOptions = {},
  ) {
    this.decoder = new EventDecoder(settings, options, (trace) => this.report(trace));
    this.json = this.decoder.mappingsFor(jsonFormat(settings.input)) as Mapping<unknown>[];
  }

  /** Says where the events that the decoder is given next are from. */
  at(place: Place): this {
    this.place = place;
    return this;
  }

  /** For a row that could not be given to the decoder. */
  refuse(result: Rejection): void {
    this.report({ source: null, parts: [], result });
  }

  private report(trace: EventTrace): void {
    const { origin, text: written, topic = null, mappings = this.json } = this.place;
    const text = (): string => written ?? (trace.record === undefined ? '' : jsonOf(trace.record));
    const sources = mappings as readonly Mapping<unknown>[];
    const givenVersion = (): unknown => {
      if (trace.source === null) return undefined;
      const mapping = sources[trace.source];
      return mapping.source.envelope ? trace.version?.[0] : mapping.version(trace.record);
    };
    const misses = (): string[] => sources.map((each) => this.missOf(each, trace.record, topic));
    this.onEvent({ ...trace, origin, text, misses, givenVersion });
  }

  private missOf(mapping: Mapping<unknown>, record: unknown, topic: string | null): string {
    if (!mapping.binds(topic)) return `is not for the topic ${quote(topic)}`;
    if (record === undefined || record === null) return 'passes over a tombstone';
    let row = record;
    if (mapping.source.envelope !== null) {
      const change = isJsonObject(record) ? openEnvelope(record) : null;
      if (change === null || change instanceof Rejection) return 'reads only change events';
      row = change.row;
    }
    const failed = mapping.source.where.find((test) => {
      if (!this.alone.has(test)) this.alone.set(test, [test]);
      return !mapping.passes(row, this.alone.get(test) ?? []);
    });
    if (failed === undefined) return 'was not tried';
    const found = mapping.get(row, failed.path) ?? '';
    return `tests ${quote(failed.path)}, which is ${found === '' ? 'absent' : quote(found)}`;
  }
}
