/** Notes whether events fit the settings that read them, for the `fields` check. */
import { fieldNote, type Expectation } from '../../experiment/field-notes.js';
import { EVER } from '../../experiment/notes.js';
import type { FieldTest } from '../../experiment/where.js';
import type { PeriodEvents } from '../folding/batch.js';
import type { OutcomeRules } from '../rules.js';
import type { Source } from '../settings.js';
import { foldName, tidyName } from '../values/names.js';
import { isMissing } from '../values/number.js';
import { isJsonObject, type Getter, type Notation } from './fields.js';
import { numberOf, type Predicate } from './where.js';

/** What is needed of a source's mapping. */
interface Reader<R> {
  readonly index: number;
  readonly source: Source;
  readonly notation: Notation;
  readonly idPaths: readonly string[];
  getter(path: string): Getter<R>;
}

/** What is noted of an event, if anything. */
export type FieldProbe<R> = (record: R) => string | undefined;

function expecting<R>(subject: Expectation, isMet: (record: R) => boolean): FieldProbe<R> {
  const [has, lacks] = [fieldNote('has', subject), fieldNote('lacks', subject)];
  return (record) => (isMet(record) ? has : lacks);
}

/** Whether it picks events by a field that they have, so that no other kind passes by lacking it. */
function selects({ oneOf, gt, gte, lt, lte, exists }: FieldTest): boolean {
  return exists === true || (oneOf ?? gt ?? gte ?? lt ?? lte) !== undefined;
}

/** Finds the values that the test lists, but for their letter case. */
function caseProbe({ path, oneOf = [], not = [] }: FieldTest): FieldProbe<unknown> | null {
  const words = [...oneOf, ...not].filter((value) => typeof value === 'string');
  const exact = new Set(words.map(tidyName));
  const loose = new Map(words.map((word) => [foldName(word), word]));
  if (words.length === 0) return null;
  // Tidying is slow, and a field that is tested has few values.
  const harmless = new Set<string>();
  return (value) => {
    if (typeof value !== 'string' || harmless.has(value)) return undefined;
    const word = exact.has(tidyName(value)) ? undefined : loose.get(foldName(value));
    if (word !== undefined) return fieldNote('odd', ['case', path, word]);
    if (harmless.size < 1000 && value.length < 100) harmless.add(value);
    return undefined;
  };
}

function caseProbes<R>(test: FieldTest, mapping: Reader<R>): FieldProbe<R>[] {
  const [get, inOtherCase] = [mapping.getter(test.path), caseProbe(test)];
  return inOtherCase ? [(record) => inOtherCase(get(record))] : [];
}

/** The note for an event that the source's `where` turns away only for letter case. */
export function nearMissProbe<R>(
  mapping: Reader<R>,
  holds: (test: FieldTest) => Predicate<R>,
): FieldProbe<R> {
  const tests = mapping.source.where.map((test) => ({
    holds: holds(test),
    inOtherCase: caseProbes({ path: test.path, oneOf: test.oneOf }, mapping).at(0),
  }));
  return (record) => {
    let found: string | undefined;
    for (const { holds, inOtherCase } of tests) {
      const note = inOtherCase?.(record);
      if (note === undefined && !holds(record)) return undefined;
      found ??= note;
    }
    return found;
  };
}

function testProbes<R>(test: FieldTest, mapping: Reader<R>): FieldProbe<R>[] {
  const { path, oneOf, not, gt, gte, lt, lte, exists } = test;
  const get = mapping.getter(path);
  const probes: FieldProbe<R>[] = [];
  // A flag is often left out until it is set.
  if (exists === undefined && !not?.includes(true))
    probes.push(expecting(['where', path], (record) => get(record) !== undefined));
  probes.push(...caseProbes(test, mapping));
  if (oneOf ?? not) {
    const note = fieldNote('odd', ['object', path]);
    probes.push((record) => (isJsonObject(get(record)) ? note : undefined));
  }
  if ((gt ?? gte ?? lt ?? lte) !== undefined) {
    const note = fieldNote('odd', ['text', path]);
    probes.push((record) => {
      const value = get(record);
      const isText = !isMissing(value) && Number.isNaN(numberOf(value, mapping.notation.decimal));
      return isText ? note : undefined;
    });
  }
  return probes;
}

/** For an outcome that an event feeds without having its field: by a `default`, or as one to count. */
function impliedProbes<R>(rules: OutcomeRules, mapping: Reader<R>): FieldProbe<R>[] {
  const { name, from, where = [], countsEvents } = rules;
  if (!countsEvents && rules.default === undefined) return [];
  const getters = (countsEvents ? where.map(({ path }) => path) : [from]).map((path) =>
    mapping.getter(path),
  );
  const hasAny = (record: R): boolean => getters.some((get) => get(record) !== undefined);
  return [
    ...(countsEvents ? [] : [expecting(['from', from], hasAny)]),
    ...(where.some(selects) ? [] : [expecting(['source', name, mapping.index], hasAny)]),
  ];
}

/** Events whose ids lack the telling part all have the same one, and pass for repeats. */
function partProbes<R>(mapping: Reader<R>): FieldProbe<R>[] {
  const { idPaths } = mapping;
  if (idPaths.length < 2) return [];
  const getters = idPaths.map((path) => mapping.getter(path));
  const notes = idPaths.map((path) => fieldNote('odd', ['part', path]));
  return [
    (record) => {
      const lacking = getters.findIndex((get) => (get(record) ?? '') === '');
      const isPartial = lacking >= 0 && getters.some((get) => !isMissing(get(record)));
      return isPartial ? notes[lacking] : undefined;
    },
  ];
}

function note<R>(probes: readonly FieldProbe<R>[], record: R, events: PeriodEvents): void {
  for (const probe of probes) {
    const name = probe(record);
    if (name !== undefined) events.note(name, EVER);
  }
}

/** For one source's events in one experiment. */
export class FieldNoter<R> {
  /** By outcome. */
  private readonly tests: readonly (readonly FieldProbe<R>[])[];
  private readonly implied: readonly (readonly FieldProbe<R>[])[];
  private readonly ofSource: readonly FieldProbe<R>[];

  constructor(outcomes: readonly OutcomeRules[], mapping: Reader<R>) {
    this.tests = outcomes.map(({ where = [] }) =>
      where.flatMap((test) => testProbes(test, mapping)),
    );
    this.implied = outcomes.map((rules) => impliedProbes(rules, mapping));
    const { version } = mapping.source.fields;
    const named = (setting: 'id' | 'version', path: string): FieldProbe<R> => {
      const get = mapping.getter(path);
      return expecting([setting, path], (record) => get(record) !== undefined);
    };
    this.ofSource = [
      ...mapping.idPaths.map((path) => named('id', path)),
      ...partProbes(mapping),
      ...(version ? [named('version', version)] : []),
      ...mapping.source.where.flatMap(({ path, not }) => caseProbes({ path, not }, mapping)),
    ];
  }

  /** For an event that the outcome's `where` has tested, whether it passed or not. */
  noteTested(events: PeriodEvents, record: R, outcome: number): void {
    note(this.tests[outcome], record, events);
  }

  /** For an event that has fed the outcome, and names no metric. */
  noteFed(events: PeriodEvents, record: R, outcome: number): void {
    note(this.implied[outcome], record, events);
  }

  /** For an event that has fed an outcome: how it fits its source. */
  noteRead(events: PeriodEvents, record: R): void {
    note(this.ofSource, record, events);
  }
}
