import { isUtf8 } from 'node:buffer';
import type { EventBatch } from './batch.js';
import { Delivery, present, type FailedPart } from './delivery.js';
import { isJsonObject, jsonReader, type JsonObject, type RecordReader } from './fields.js';
import { parseJson, quoteLongIntegers } from './json.js';
import { foldName, NameIndex } from './names.js';
import { isMissing } from './number.js';
import { quote, quoteSome, Rejection } from './rejection.js';
import { Route } from './route.js';
import type { Rules } from './rules.js';
import { mappedEventSchema, type MappedEvent } from './schema.js';
import { FIELD_NAMES, type FieldName, type Fields } from './settings.js';

export interface DecoderOptions {
  /** The clock, in epoch milliseconds, against which an event is in the future. */
  readonly now?: () => number;
}

const ROUNDED_NAME = new Rejection(
  'bad-field',
  'the id or unit is a number too large to be exact: send it as a string',
);

function isRounded(field: unknown): boolean {
  return typeof field === 'number' && Math.abs(field) > Number.MAX_SAFE_INTEGER;
}

/**
 * Validates events and adds them to a batch. Each method returns null for an event that is usable or
 * ignored, and otherwise the reason; bad data never makes one throw.
 */
export class EventDecoder {
  readonly #routes: readonly Route[];
  readonly #routesById: NameIndex<readonly Route[]>;
  readonly #keys: Fields;
  readonly #json: RecordReader<JsonObject>;
  readonly #clock: () => number;
  /** Read at the start of each batch: the clock costs a tenth of an event. */
  #now = 0;

  constructor(settings: Rules, { now = Date.now }: DecoderOptions = {}) {
    this.#routes = settings.experiments.map((experiment) => new Route(experiment, settings.input));
    this.#routesById = new NameIndex(
      this.#routes.map((route) => [route.experiment.id, [route]]),
      foldName,
    );
    this.#keys = settings.fields;
    this.#json = jsonReader(settings);
    this.#clock = now;
  }

  /** Decodes one event's JSON. Null is a log's tombstone. */
  decodeText(data: Buffer | string | null, batch: EventBatch): Rejection | null {
    if (data === null) return new Rejection('tombstone', 'the record has no value');
    const text = typeof data === 'string' ? data : data.toString();
    if (typeof data !== 'string' && text.includes('\ufffd') && !isUtf8(data)) {
      return new Rejection('bad-json', 'not JSON: the bytes are not UTF-8 text');
    }
    const value = parseJson(text);
    if (value instanceof Rejection) return value;
    const rejection = this.decodeValue(value, batch);
    if (rejection !== ROUNDED_NAME) return rejection;
    return this.decodeValue(parseJson(quoteLongIntegers(text)), batch);
  }

  decodeValue(value: unknown, batch: EventBatch): Rejection | null {
    if (isJsonObject(value)) return this.decodeRecord(value, this.#json, batch);
    return new Rejection('bad-json', `an event is a JSON object, not ${quote(value)}`);
  }

  decodeRecord<R>(record: R, reader: RecordReader<R>, batch: EventBatch): Rejection | null {
    const fields = reader.fields(record);
    const parsed = mappedEventSchema.safeParse(fields);
    if (!parsed.success) {
      const field = parsed.error.issues[0].path[0] as FieldName;
      return new Rejection('bad-field', `${this.#label(field)} cannot be ${quote(fields[field])}`);
    }
    const event = parsed.data;
    if (isRounded(event.id) || isRounded(event.unit)) return ROUNDED_NAME;

    const experiment = present(event.experiment);
    const toAll = experiment === null || this.#routes.length === 0;
    const routes = toAll ? this.#routes : this.#routesById.find(experiment);
    if (routes === undefined) {
      return new Rejection('unknown-experiment', `there is no experiment ${quote(experiment)}`);
    }
    if (batch.usable + batch.ignored === 0) this.#now = this.#clock();
    const delivery = new Delivery(event, record, reader, batch, this.#now);
    this.#deliver(delivery, routes);

    if (delivery.failed !== null) return this.#rejectParts(delivery, delivery.failed);
    if (delivery.used === 0) {
      if (!delivery.isAfterTheEnd(routes)) return this.#explainMisfit(delivery, routes);
      batch.ignored++;
      return null;
    }
    batch.usable++;
    if (delivery.leftOut) batch.leftOut++;
    if (delivery.leadRow >= 0) batch.markLead(delivery.leadRow);
    return null;
  }

  #deliver<R>(delivery: Delivery<R>, routes: readonly Route[]): void {
    const treatment = present(delivery.event.treatment);
    for (const route of routes) {
      const unit = route.findUnit(delivery.unit);
      if (unit === undefined || delivery.hasEnded(route)) continue;
      delivery.addOutcomes(route, unit);
      if (treatment === null || routes.length > 1) continue;
      const { metric, value } = delivery.event;
      if (delivery.metric !== null && route.outcomes.find(delivery.metric) === undefined) {
        delivery.fail(this.#unknownMetric(metric, routes), { metric, value });
      }
      delivery.addAssignment(route, unit, treatment);
    }
    if (treatment !== null && routes.length > 1 && !delivery.isAfterTheEnd(routes)) {
      const message = `there are several experiments, so an assignment needs ${this.#label('experiment')}`;
      delivery.fail(new Rejection('ambiguous-experiment', message), { treatment });
    }
  }

  #rejectParts<R>({ event, used }: Delivery<R>, failed: readonly FailedPart[]): Rejection {
    const { rejection } = failed[0];
    if (used === 0) return rejection;
    const lines = failed.map(({ fields }) => {
      const part = {
        ...event,
        treatment: undefined,
        metric: undefined,
        value: undefined,
        ...fields,
      };
      const entries = FIELD_NAMES.map((name) => [this.#keys[name] ?? name, part[name]] as const);
      return JSON.stringify(
        Object.fromEntries(entries.filter(([, field]) => field !== undefined)),
        (_, field: unknown) => (typeof field === 'bigint' ? String(field) : field),
      );
    });
    const message = `${rejection.message} (the rest of the event was used)`;
    return new Rejection(rejection.reason, message, lines.join('\n'));
  }

  /** Why no experiment took anything from the event. */
  #explainMisfit<R>(delivery: Delivery<R>, routes: readonly Route[]): Rejection {
    const { event, metric, unit, record, reader } = delivery;
    if (delivery.untimely !== null) return delivery.untimely;
    const valuesFor = (route: Route): unknown[] =>
      route.experiment.outcomes.map((name) => reader.outcome(record, name));
    const interested = routes.filter((route) => {
      if (present(event.treatment) !== null) return true;
      if (metric !== null) return route.outcomes.find(metric) !== undefined;
      return !valuesFor(route).every(isMissing);
    });
    if (interested.length > 0) {
      if (unit === null) {
        return new Rejection('missing-unit', `the event lacks ${this.#label('unit')}`);
      }
      const ids = quoteSome(interested.map((route) => route.experiment.id));
      return new Rejection('unknown-unit', `there is no unit ${quote(unit)} in ${ids}`);
    }
    if (metric !== null) return this.#unknownMetric(metric, routes);
    if (routes.some((route) => valuesFor(route).some((value) => value !== undefined))) {
      return new Rejection('missing-value', 'the event has no treatment, and its values are empty');
    }
    return new Rejection(
      'no-content',
      `the event has neither ${this.#label('treatment')}, nor ${this.#label('metric')}, nor a field named after an outcome (${this.#outcomes(routes)})`,
    );
  }

  #unknownMetric(metric: MappedEvent['metric'] | boolean, routes: readonly Route[]): Rejection {
    const message = `no metric reads ${quote(metric)}; the outcomes are ${this.#outcomes(routes)}`;
    return new Rejection('unknown-metric', message);
  }

  #outcomes(routes: readonly Route[]): string {
    return quoteSome([...new Set(routes.flatMap((route) => route.experiment.outcomes))]);
  }

  #label(field: FieldName): string {
    return `the field ${quote(this.#keys[field] ?? field)}`;
  }
}
