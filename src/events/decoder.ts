import { NOTES } from '../experiment/notes.js';
import type { EventBatch } from './folding/batch.js';
import { withConnectTypes } from './formats/connect.js';
import { jsonOf } from './formats/json.js';
import { readEncodedKey, readValue, type Payload } from './formats/payload.js';
import { Schemas } from './formats/schemas.js';
import {
  changesNothing,
  isRevision,
  openEnvelope,
  refusePartOfKey,
  refuseUnavailable,
  type Change,
} from './mapping/debezium.js';
import { isJsonObject, jsonFormat, type JsonObject, type RecordFormat } from './mapping/fields.js';
import { Mapping } from './mapping/mapping.js';
import { assumesKey, pathsOf, sourcesOf } from './mapping/sources.js';
import { Surroundings, type RecordParts } from './mapping/surroundings.js';
import { quote, Rejection } from './rejection.js';
import { explainMisfit, rejectParts, rejectSome } from './routing/misfit.js';
import { routeEvent } from './routing/route-event.js';
import { Route } from './routing/route.js';
import { RoutedEvent, present } from './routing/routed-event.js';
import type { EventTrace } from './routing/trace.js';
import { hasRival, metricPathsOf, readsKeyBy, type Rules } from './rules.js';
import { mappedEventSchema, type MappedEvent } from './schema.js';
import type { FieldName } from './settings.js';
import { ShapeReader } from './shapes/reader.js';
import { ByteSpan } from './shapes/span.js';
import { foldName, NameIndex } from './values/names.js';
import { isRounded, ROUNDED } from './values/number.js';
import { thingOf } from './versions/thing-of.js';
import { Thing } from './versions/thing.js';

export interface DecoderOptions {
  /** The clock, in epoch milliseconds, against which an event is in the future. */
  readonly now?: () => number;
  /** For keys and values in Confluent's wire format. */
  readonly schemas?: Schemas;
}

const NO_ENVELOPE = new Rejection(
  'bad-envelope',
  'the event is no Debezium change event, with op and after: give it a source without envelope',
);

/**
 * Validates events and adds them to a batch. Each method returns null for an event that is usable or
 * ignored, and otherwise the reason; bad data never makes one throw.
 */
export class EventDecoder {
  readonly schemas: Schemas;
  private readonly settings: Rules;
  private readonly routes: readonly Route[];
  private readonly routesById: NameIndex<readonly Route[]>;
  private readonly surroundings = new Surroundings();
  private readonly shapes = new ShapeReader();
  private readonly json: readonly Mapping<JsonObject>[];
  /** The sources that read a record's key. */
  private readonly keyed: readonly Mapping<JsonObject>[];
  /** By source, the paths that it and the metrics read. */
  private readonly paths: readonly (readonly string[])[];
  private readonly clock: () => number;
  /** Read at the start of each batch: the clock costs a tenth of an event. */
  private now = 0;
  private trace: EventTrace | null = null;
  /** That of the last record. */
  private topic: { name: string; isRead: boolean; keysAreRead: boolean } | undefined;

  /** `onEvent` hears what was made of each event. It slows decoding down. */
  constructor(
    settings: Rules,
    { now = Date.now, schemas = new Schemas() }: DecoderOptions = {},
    private readonly onEvent?: (trace: EventTrace) => void,
  ) {
    const { experiments, input } = settings;
    this.settings = settings;
    this.routes = experiments.map((each) => new Route(each, input, hasRival(each, experiments)));
    this.routesById = new NameIndex(
      this.routes.map((route) => [route.experiment.id, [route]]),
      foldName,
    );
    this.json = this.mappingsFor(jsonFormat(input));
    this.keyed = this.json.filter(({ source }) => readsKeyBy(settings, source));
    const metricPaths = metricPathsOf(settings);
    this.paths = this.json.map(({ source }) => [
      ...pathsOf(settings.fields, source),
      ...metricPaths,
    ]);
    this.schemas = schemas;
    this.clock = now;
  }

  /** The sources, ready for `decodeRow`. */
  mappingsFor<R>(format: RecordFormat<R>): Mapping<R>[] {
    return sourcesOf(this.settings).map(
      (source, index) =>
        new Mapping(index, source, this.settings.fields, format, this.surroundings),
    );
  }

  /** Whether any source may read a record of the topic. */
  reads(topic: string): boolean {
    return this.json.some((mapping) => mapping.binds(topic));
  }

  /** Whether any source may read the key of a record of the topic. */
  readsKeys(topic: string): boolean {
    return this.keyed.some((mapping) => mapping.binds(topic));
  }

  /** Decodes a record's value: one event or several. Null is a log's tombstone. */
  decodeText(
    given: Payload | ByteSpan | null,
    batch: EventBatch,
    parts: RecordParts | null = null,
  ): Rejection | null {
    if (parts !== null && parts.topic !== this.topic?.name) {
      const name = parts.topic;
      this.topic = { name, isRead: this.reads(name), keysAreRead: this.readsKeys(name) };
    }
    const bytes = parts !== null && this.topic?.keysAreRead ? parts.key : null;
    const key = bytes ? readEncodedKey(bytes, this.schemas) : undefined;
    this.surroundings.enter(parts, key);
    if (parts !== null && !this.topic?.isRead) return this.decodeEvent(undefined, batch);
    if (given === null) return this.decodeEvent(undefined, batch);
    if (key instanceof Rejection) return this.decodeEvent(key, batch);
    // A trace keeps its record, which a shape's object does not outlast.
    const shaped = given instanceof ByteSpan && !this.onEvent ? this.shapes.read(given) : undefined;
    const value = shaped ?? this.valueOf(given, false);
    if (Array.isArray(value))
      return this.decodeList(value, batch, () => this.valueOf(given, true) as unknown[]);
    const rejection = this.decodeEvent(value, batch, true);
    return rejection === ROUNDED ? this.decodeEvent(this.valueOf(given, true), batch) : rejection;
  }

  /** Decodes a program's own event, or a list of them. */
  decodeValue(value: unknown, batch: EventBatch): Rejection | null {
    this.surroundings.enter(null);
    if (Array.isArray(value)) return this.decodeList(value, batch, () => value);
    return this.decodeEvent(value ?? null, batch);
  }

  decodeRow<R>(row: R, mappings: readonly Mapping<R>[], batch: EventBatch): Rejection | null {
    this.surroundings.enter(null);
    const ignored = this.begin(row, batch);
    const mapping = mappings.find((each) => each.source.envelope === null && each.matches(row));
    return this.end(
      mapping ? this.read(row, mapping, null, batch) : this.passOver(row, mappings, batch),
      batch,
      ignored,
    );
  }

  private valueOf(given: Payload | ByteSpan, exact: boolean): unknown {
    return readValue(given instanceof ByteSpan ? given.cut() : given, this.schemas, exact);
  }

  private decodeList(
    events: readonly unknown[],
    batch: EventBatch,
    readExactly: () => readonly unknown[],
  ): Rejection | null {
    if (events.length === 0) return ignore(batch);
    let exact: readonly unknown[] | undefined;
    const rejected = events.flatMap((event, index) => {
      let rejection = this.decodeEvent(event ?? null, batch, true);
      if (rejection === ROUNDED)
        rejection = this.decodeEvent((exact ??= readExactly())[index], batch);
      if (rejection === null) return [];
      return {
        index,
        rejection,
        line: rejection.remainder ?? jsonOf((exact ??= readExactly())[index]),
      };
    });
    return rejectSome(rejected, events.length);
  }

  /** Undefined stands for a tombstone. With `mayRetry`, the caller answers ROUNDED with exact numbers. */
  private decodeEvent(value: unknown, batch: EventBatch, mayRetry = false): Rejection | null {
    const ignored = this.begin(value instanceof Rejection ? undefined : value, batch);
    let rejection;
    if (value instanceof Rejection) rejection = value;
    else if (isJsonObject(value)) rejection = this.match(withConnectTypes(value), batch);
    else if (value === undefined || (value === null && this.takesTombstones())) {
      rejection = this.decodeTombstone(batch);
    } else rejection = new Rejection('bad-json', `an event is a JSON object, not ${quote(value)}`);
    return mayRetry && rejection === ROUNDED ? rejection : this.end(rejection, batch, ignored);
  }

  private begin(record: unknown, batch: EventBatch): number {
    if (this.onEvent) this.trace = { record, source: null, parts: [], result: 'accepted' };
    return batch.ignored;
  }

  private end(rejection: Rejection | null, batch: EventBatch, ignored: number): Rejection | null {
    if (this.trace === null) return rejection;
    this.trace.result = rejection ?? (batch.ignored > ignored ? 'ignored' : 'accepted');
    this.onEvent?.(this.trace);
    return rejection;
  }

  /** A change stream follows each deletion with one. */
  private takesTombstones(): boolean {
    const { topic } = this.surroundings;
    return this.json.some((each) => each.source.envelope !== null && each.binds(topic));
  }

  private decodeTombstone(batch: EventBatch): Rejection | null {
    const { topic } = this.surroundings;
    const isOurs = this.json.some((mapping) => mapping.binds(topic) && mapping.matches({}));
    if (!isOurs || this.takesTombstones()) return ignore(batch);
    return new Rejection('tombstone', 'the record has no value');
  }

  /** Has the first source that matches read the record. */
  private match(record: JsonObject, batch: EventBatch): Rejection | null {
    const surroundings = this.surroundings;
    let change: Change | Rejection | null | undefined;
    let unopened = false;
    let left: Mapping<JsonObject> | null = null;
    for (const mapping of this.json) {
      if (!mapping.binds(surroundings.topic)) continue;
      if (mapping.source.envelope === null) {
        if (mapping.matches(record)) return this.read(record, mapping, null, batch);
        continue;
      }
      if (changesNothing(record)) return ignore(batch);
      change ??= openEnvelope(record);
      if (change instanceof Rejection) return change;
      surroundings.envelope = change?.envelope ?? null;
      if (change === null) unopened ||= mapping.matches(record);
      else if (!change.deleted && mapping.matches(change.row)) {
        return this.refuse(change, mapping) ?? this.read(change.row, mapping, change, batch);
      } else if (mapping.matchesSurroundings(change.row)) left ??= mapping;
    }
    if (left === null || !change || change instanceof Rejection)
      return unopened ? NO_ENVELOPE : this.passOver(record, this.json, batch);
    const refusal = this.refuse(change, left);
    if (refusal !== null) return refusal;
    if (change.deleted) return this.read(change.row, left, change, batch);
    // A row that has stopped matching `where` is gone, as it would be from a query on the table.
    const event = this.validate(change.row, left);
    if (event === ROUNDED) return event;
    const thing = event instanceof Rejection ? null : thingOf(event, change.row, left, change);
    if (thing instanceof Thing) for (const route of this.routes) thing.open(route, batch);
    return ignore(batch);
  }

  /** Ignores an event that matches no source, and notes it if only its letter case is to blame. */
  private passOver<R>(record: R, mappings: readonly Mapping<R>[], batch: EventBatch): null {
    for (const mapping of mappings) {
      const note = mapping.nearMiss(record);
      if (note === undefined || !mapping.binds(this.surroundings.topic)) continue;
      const { data: event } = mappedEventSchema.safeParse(mapping.fields(record));
      if (event === undefined) continue;
      new RoutedEvent(event, record, mapping, batch, this.clock()).noteEverywhere(
        this.routes,
        note,
      );
    }
    return ignore(batch);
  }

  /** Why the source would misread the change. */
  private refuse(change: Change, mapping: Mapping<JsonObject>): Rejection | null {
    const { index, source } = mapping;
    const key = assumesKey(this.settings.fields, source) ? this.surroundings.readKey() : null;
    return (
      refusePartOfKey(key) ?? (change.deleted ? null : refuseUnavailable(change, this.paths[index]))
    );
  }

  private validate<R>(record: R, mapping: Mapping<R>): MappedEvent | Rejection {
    const fields = mapping.fields(record);
    if (this.trace) this.trace.fields = fields;
    let parsed = mappedEventSchema.safeParse(fields);
    if (!parsed.success) {
      // A program may give a bigint, as database drivers do.
      const entries = Object.entries(fields).map(([name, value]) => [
        name,
        typeof value === 'bigint' ? String(value) : value,
      ]);
      parsed = mappedEventSchema.safeParse(Object.fromEntries(entries));
    }
    if (!parsed.success) {
      const field = parsed.error.issues[0].path[0] as FieldName;
      return new Rejection(
        'bad-field',
        `${mapping.label(field)} cannot be ${quote(fields[field])}`,
      );
    }
    return isRounded(parsed.data.id) || isRounded(parsed.data.unit) ? ROUNDED : parsed.data;
  }

  private read<R>(
    record: R,
    mapping: Mapping<R>,
    change: Change | null,
    batch: EventBatch,
  ): Rejection | null {
    const trace = this.trace;
    if (trace) trace.source = mapping.index;
    const event = this.validate(record, mapping);
    if (event instanceof Rejection) return event;
    const thing = mapping.isVersioned ? thingOf(event, record, mapping, change) : null;
    if (thing instanceof Rejection) return thing;
    if (trace && thing) Object.assign(trace, { version: thing.version, deleted: thing.deleted });

    const experiment = present(event.experiment);
    const toAll = experiment === null || this.routes.length === 0;
    const routes = toAll ? this.routes : this.routesById.find(experiment);
    if (routes === undefined) {
      return new Rejection('unknown-experiment', `there is no experiment ${quote(experiment)}`);
    }
    if (batch.usable === 0) this.now = this.clock();
    const routed = new RoutedEvent(event, record, mapping, batch, this.now);
    routed.thing = thing;
    if (trace) routed.trace = trace.parts;
    routeEvent(routed, routes);
    if (change === null && !mapping.isVersioned && isRevision(record as JsonObject)) {
      routed.noteEverywhere(routes, NOTES.unopened);
    }

    if (routed.failed !== null) return rejectParts(routed, routed.failed, this.settings.fields);
    if (routed.used === 0) {
      if (routed.isAfterTheEnd(routes)) return ignore(batch);
      const misfit = explainMisfit(routed, routes);
      // A version that passes no `where` still has its effect: it replaces the ones before it.
      if (misfit !== null || thing === null) return misfit ?? ignore(batch);
    }
    batch.usable++;
    if (routed.leftOut) batch.leftOut++;
    if (routed.leadRow >= 0) batch.markLead(routed.leadRow);
    return null;
  }
}

function ignore(batch: EventBatch): null {
  batch.ignored++;
  return null;
}
