import type { Where } from '../../experiment/where.js';
import { quote } from '../rejection.js';
import type { OutcomeRules } from '../rules.js';
import { FIELD_NAMES, type FieldName, type Fields, type Source } from '../settings.js';
import { isMissing, isRounded, truthOf } from '../values/number.js';
import { FieldNoter, nearMissProbe, type FieldProbe } from './field-noter.js';
import { asInJson, type Getter, type Notation, type RecordFormat } from './fields.js';
import { isVersioned, namesOf } from './sources.js';
import { partOf, type Surroundings } from './surroundings.js';
import { predicateOf, type Predicate } from './where.js';

/** A field is at `key`, or else at `fallback`. Where that is not enough, `get` finds it. */
interface Access<R> {
  readonly key: keyof R;
  readonly fallback: keyof R;
  readonly get: Getter<R> | null;
}

const NOTHING = (): undefined => undefined;

/** Go, MySQL and proto3 write these for a time that is not set. */
const ZERO_TIME = /^\s*(?:0000-00-00|0001-01-01|1970-01-01)/;

/** Anything but a false or empty value does, as the time in a column `deleted_at`. */
function marksDeletion(value: unknown): boolean {
  const mark = asInJson(value);
  return truthOf(mark) ?? !(isMissing(mark) || (typeof mark === 'string' && ZERO_TIME.test(mark)));
}

/** One source, ready to read one kind of record. */
export class Mapping<R> {
  readonly notation: Notation;
  readonly isVersioned: boolean;
  readonly matches: Predicate<R>;
  /** The part of `where` that holds or fails whatever a row's values are. */
  readonly matchesSurroundings: Predicate<R>;
  /** The note for an event that would match, but for letter case. */
  readonly nearMiss: FieldProbe<R>;
  readonly fields: (record: R) => Record<FieldName, unknown>;
  readonly version: Getter<R>;
  readonly isDeleted: Predicate<R>;
  /** The paths that the configuration gives for the id. */
  readonly idPaths: readonly string[];
  private readonly noters = new Map<readonly OutcomeRules[], FieldNoter<R>>();
  private readonly getters = new Map<string, Getter<R>>();
  private readonly predicates = new Map<Where, Predicate<R>>();

  constructor(
    /** Its position among the sources. */
    readonly index: number,
    readonly source: Source,
    private readonly topLevel: Fields,
    private readonly format: RecordFormat<R>,
    private readonly surroundings: Surroundings,
  ) {
    const { version, deleted } = source.fields;
    this.notation = { ...format.notation, ...source.input, epochDays: source.envelope !== null };
    const id = source.fields.id ?? topLevel.id ?? false;
    this.idPaths = id === false ? [] : [id].flat();
    this.isVersioned = isVersioned(source);
    this.matches = this.predicate(source.where);
    this.matchesSurroundings = this.predicate(
      source.where.filter(({ path }) => partOf(path) !== null),
    );
    this.nearMiss = nearMissProbe(this, (test) => this.predicate([test]));
    this.fields = readerOf(FIELD_NAMES.map((field) => this.access(field)));
    this.version = version ? this.getter(version) : NOTHING;
    const mark = deleted ? this.getter(deleted) : NOTHING;
    const always = truthOf(source.set.deleted) ?? false;
    this.isDeleted = (record) => always || marksDeletion(mark(record));
  }

  /** Events from files and HTTP have no topic. */
  binds(topic: string | null): boolean {
    return topic === null || (this.source.topics?.includes(topic) ?? true);
  }

  get(record: R, path: string): unknown {
    return this.getter(path)(record);
  }

  passes(record: R, where: Where): boolean {
    return this.predicate(where)(record);
  }

  noterFor(outcomes: readonly OutcomeRules[]): FieldNoter<R> {
    let noter = this.noters.get(outcomes);
    if (noter === undefined) this.noters.set(outcomes, (noter = new FieldNoter(outcomes, this)));
    return noter;
  }

  /** A field, as a message names it. */
  label(field: FieldName): string {
    const names = [this.source.fields[field] ?? this.topLevel[field] ?? field].flat();
    if (names[0] === false) return `fields.${field}, which is turned off`;
    return `the field${names.length > 1 ? 's' : ''} ${names.map(quote).join(', ')}`;
  }

  getter(path: string): Getter<R> {
    let get = this.getters.get(path);
    if (get === undefined) {
      const [own, around] = [this.format.getter(path), this.surroundings.getter(path)];
      // An event may itself have a field with such a name.
      get = around ? (record): unknown => own(record) ?? around() : own;
      this.getters.set(path, get);
    }
    return get;
  }

  private predicate(where: Where): Predicate<R> {
    let predicate = this.predicates.get(where);
    if (predicate === undefined) {
      predicate = predicateOf(where, this.format, (path) => this.getter(path));
      this.predicates.set(where, predicate);
    }
    return predicate;
  }

  private access(field: FieldName): Access<R> {
    const { source, format } = this;
    const by = (get: Getter<R>): Access<R> => ({ key: '', fallback: '', get }) as Access<R>;
    const constant = source.set[field];
    if (constant !== undefined) return by(() => constant);
    if (field === 'period' && format.impliedPeriod) return by(format.impliedPeriod);
    const names = namesOf(field, this.topLevel, source, (path) => format.identify(path));
    const getters = names.map((name) => this.getter(name));
    if (field === 'id' && typeof source.fields.id === 'object') return by(joined(getters));
    const keys = names
      .map((name) => (partOf(name) ? null : format.keyOf(name)))
      .filter((key) => key !== undefined);
    if (keys.length === 0) return by(NOTHING);
    if (!keys.includes(null))
      return { key: keys[0], fallback: keys.at(-1), get: null } as Access<R>;
    const [first = NOTHING, second = NOTHING] = getters;
    return by(getters.length < 2 ? first : (record): unknown => first(record) ?? second(record));
  }
}

/** An id of several fields. A part that cannot serve in one is given alone, to be refused. */
function joined<R>(getters: readonly Getter<R>[]): Getter<R> {
  return (record) => {
    const parts: string[] = [];
    for (const get of getters) {
      const found = get(record);
      const part = isMissing(found) ? '' : asInJson(found);
      if (typeof part === 'object' || isRounded(part)) return part;
      parts.push(`${part as string}`.trim());
    }
    return parts.some((part) => part !== '') ? parts.join('\u001f') : undefined;
  };
}

/** Spelled out, as a property access that only ever sees one key is several times faster. */
function readerOf<R>(accesses: readonly Access<R>[]): (record: R) => Record<FieldName, unknown> {
  const [experiment, unit, period, time, arm, metric, value, id] = accesses;
  return (record) => ({
    experiment: experiment.get
      ? experiment.get(record)
      : (record[experiment.key] ?? record[experiment.fallback]),
    unit: unit.get ? unit.get(record) : (record[unit.key] ?? record[unit.fallback]),
    period: period.get ? period.get(record) : (record[period.key] ?? record[period.fallback]),
    timestamp: time.get ? time.get(record) : (record[time.key] ?? record[time.fallback]),
    treatment: arm.get ? arm.get(record) : (record[arm.key] ?? record[arm.fallback]),
    metric: metric.get ? metric.get(record) : (record[metric.key] ?? record[metric.fallback]),
    value: value.get ? value.get(record) : (record[value.key] ?? record[value.fallback]),
    id: id.get ? id.get(record) : (record[id.key] ?? record[id.fallback]),
  });
}
