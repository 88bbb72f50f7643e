/** The outcomes in a sample, and the events that each is to be read from. */
import { foldName, tidyName } from '../../events/values/names.js';
import { isMissing } from '../../events/values/number.js';
import { groupBy } from '../../experiment/group-by.js';
import { CHANCE_WORD, ELIGIBILITY_WORD } from '../design/chances.js';
import { chosen, columnsOf, freeColumns } from '../mapping/roles.js';
import type { DraftSource } from '../mapping/source.js';
import { wordsOf, type Column } from '../sample/column.js';
import {
  holdsTimes,
  isFlag,
  isLongEpoch,
  isNumber,
  isPlumbing,
  isRecordPart,
  isWhole,
} from '../sample/values.js';

const NOT_AN_OUTCOME =
  /^(id|uuid|key|code|index|lat|lon|lng|latitude|longitude|zip|cum|cumulative|version|revision|seq|sequence|lsn|offset|partition)$/;
const CALENDAR_WORD = /^(year|month|weekday|dow|hour)$/;
const OUTCOME_FLAG =
  /^(click|clicks|clicked|convert|converted|conversion|purchased?|bought|booked|cancell?ed|churn|churned|retained|retention|responded|response|reward|success|outcome|opened|accepted|completed|late|y)$/;

/** An outcome, and how the sample has it. */
export interface Outcome {
  readonly source: DraftSource;
  /** What a metric's `from` calls it; undefined to count events. */
  readonly from?: string;
  /** Tells it from outcomes of the same name in other events. */
  readonly qualifier?: string;
  /** The types of event that have it, if other events have the same field. */
  readonly type?: string;
  /** Undefined if its events have no value. */
  readonly values?: Column;
  /** The events that have it. */
  readonly rows: readonly number[];
  /** Events of the same kind that lack it. */
  readonly lacking: readonly number[];
}

export function isOutcomeFlag(column: Column): boolean {
  return column.leaf.some((word) => OUTCOME_FLAG.test(word)) && column.mostly(isFlag);
}

export function isOutcome(column: Column): boolean {
  const isExcluded = (word: string): boolean => NOT_AN_OUTCOME.test(word) || CHANCE_WORD.test(word);
  if (column.words.some(isExcluded) || isPlumbing(column) || isRecordPart(column)) return false;
  if (column.mentions(CALENDAR_WORD) && !column.mentions(/^per$/)) return false;
  if (column.isCalled(/^(period|rev)$/) && column.mostly(isWhole) && column.distinct < 20)
    return false;
  if (column.isCalled(ELIGIBILITY_WORD) && column.mostly(isFlag)) return false;
  const isYesOrNo = (value: string): boolean => /^(true|false|yes|no)$/i.test(value);
  return column.mostly(isNumber)
    ? !holdsTimes(column) && !column.mostly(isLongEpoch)
    : isOutcomeFlag(column) && column.mostly(isYesOrNo);
}

/** The columns of a source that could be outcomes. */
export function valueColumns({ columns, roles }: DraftSource): Column[] {
  return freeColumns(columns, roles).filter(isOutcome);
}

/** `rows` are the source's events in one experiment, and `columns` those of its values that may serve. */
export function sampledOutcomes(
  source: DraftSource,
  rows: readonly number[],
  columns: readonly Column[],
): Outcome[] {
  const [metric, value] = [chosen(source.roles.metric), chosen(source.roles.value)];
  const valued = (
    column: Column,
    among: readonly number[],
  ): Pick<Outcome, 'values' | 'rows' | 'lacking'> => {
    const isLacking = column.reader(isMissing);
    const own = among.filter((row) => !isLacking(row));
    return { values: column.within(own), rows: own, lacking: among.filter(isLacking) };
  };
  if (value && source.set?.metric)
    return [{ source, from: source.set.metric, ...valued(value, rows) }];
  if (metric) {
    const named = rows.filter((row) => metric.text(row) !== '');
    return [...groupBy(named, metric.reader(foldName)).values()].map((own): Outcome => {
      const found = value && valued(value, own);
      const counted = { source, from: metric.text(own[0]), rows: own, lacking: [] };
      return found?.rows.length ? { ...counted, ...found, lacking: [] } : counted;
    });
  }

  // The versions of one thing may have several types, such as placed and delivered.
  const typeField = source.roles.version ? undefined : source.typeField;
  const types = source.columns.find(({ name }) => name === typeField);
  return [...groupBy(rows, types?.reader(tidyName) ?? (() => undefined))].flatMap(
    ([type, own]): Outcome[] => {
      const found = columns
        .map((column) => ({ source, from: column.name, type, ...valued(column, own) }))
        .filter((outcome) => outcome.rows.length > 0);
      if (found.length > 0 || source.roles.treatment) return found;
      return type === undefined ? [] : [{ source, type, qualifier: type, rows: own, lacking: [] }];
    },
  );
}

/** Without any number, the events that have an id are counted. */
export function countedEvents(source: DraftSource, rows: readonly number[]): Outcome[] {
  const [id] = columnsOf(source.roles.id);
  const own = id ? rows.filter((row) => id.text(row) !== '') : [];
  return own.length > 0 ? [{ source, from: id.name, rows: own, lacking: [] }] : [];
}

/** Names each outcome whose field other events have too, and keeps the type only where it is needed. */
export function tellApart(outcomes: readonly Outcome[]): Outcome[] {
  const byField = groupBy(outcomes, ({ from }) => from);
  return outcomes.flatMap((outcome) => {
    const { source, from, type } = outcome;
    const sharing = byField.get(from) ?? [];
    if (from === undefined) return outcome;
    if (sharing.length === 1) return { ...outcome, type: undefined };
    const origin = (each: Outcome): string | undefined =>
      each.type ?? (each.source.table?.name || each.source.topic);
    // Two producers' outcomes of one name are one outcome.
    if (source.roles.metric || origin(outcome) === undefined) {
      return sharing.find((each) => each.source.roles.metric || !origin(each)) === outcome
        ? outcome
        : [];
    }
    return { ...outcome, qualifier: wordsOf(type ?? origin(outcome) ?? '').join('_') };
  });
}
