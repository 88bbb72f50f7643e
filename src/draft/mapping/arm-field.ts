/** Which field holds the arm. Any field of two values could, so a name or a pattern must vouch for it. */
import { quoteSome } from '../../events/rejection.js';
import { foldName } from '../../events/values/names.js';
import { isControlName, isPhase, namesItsArms } from '../design/arms.js';
import { Inquiry, type Open } from '../inquiry.js';
import { isOutcomeFlag } from '../metrics/outcomes.js';
import { periodReader } from '../periods/grid.js';
import { gridOfSwitches } from '../periods/switches.js';
import { determines, columnNames, type Column } from '../sample/column.js';
import { readTimes, timeReader } from '../sample/time.js';
import {
  sampledAssignments,
  cellsOf,
  excessSwitches,
  isConsistent,
  stepsOf,
  switchesTogether,
  treatedShare,
} from '../sample/timeline.js';
import {
  armsOf,
  hasTwoValues,
  holdsTimes,
  isFlag,
  isNumber,
  isRecordPart,
} from '../sample/values.js';
import { answered, chosen, freeColumns } from './roles.js';
import type { Kind } from './source.js';
import { chooseTimeFields } from './time-fields.js';
import { unitOfAssignments } from './unit-field.js';

const ARM_WORD =
  /^(treatment|treated|treat|trt|arm|variant|variation|assignment|assigned|intervention|control|holdout)$/;
const ARM_NAME = /^(ab|test|abtest|exp|experiment|study)?(group|condition|bucket)$/;
const WEAK_ARM = /^(.*(group|condition|bucket|policy|version|algorithm|mode|flag))$/;
const SWITCH_WORD =
  /^(promo|promotion|surge|enabled|active|aktiv|exposed|feature|policy|nudge|send|notified)$/;
const ARM_VALUE = /control|ctrl|treat|variant|baseline|placebo|holdout|^test$/;
/** Beside a word for the arm, these name something else about it. */
const NOT_THE_ARM =
  /^(pre|post|before|after|prev|previous|lag|lagged|ever|period|prob|probability|eligible|effect|at|time|date)$/;
const CIRCUMSTANCE =
  /^(weekend|weekday|holiday|peak|night|rain|raining|weather|season|sex|gender|male|female)$/;
/** Fewer cells than this cannot show that a field follows coins. */
const ENOUGH_CELLS = 20;

/** In falling order of trust. */
const SIGNS: readonly ((column: Column) => boolean)[] = [
  (column) => column.words.join() === 'treatment',
  (column) => column.isCalled(ARM_WORD) && hasTwoValues(column),
  (column) => column.mentions(ARM_WORD) && hasTwoValues(column),
  (column) => column.mentions(ARM_WORD) && !column.mostly(isNumber) && column.distinct <= 10,
  (column) => column.isCalled(ARM_WORD) && column.distinct <= 5,
  (column) => column.distinct <= 10 && armsOf(column).some((arm) => ARM_VALUE.test(arm)),
  (column) => column.isCalled(ARM_NAME) && hasTwoValues(column),
  (column) => column.isCalled(WEAK_ARM) && hasTwoValues(column) && hasOwnControl(column),
  (column) => column.isCalled(/^[adtwz]$/) && hasTwoValues(column),
  (column) => column.mentions(SWITCH_WORD) && hasTwoValues(column) && column.mostly(isFlag),
];

function hasOwnControl(column: Column): boolean {
  return !column.mostly(isFlag) && armsOf(column).some(isControlName);
}

/** The column of arms in each kind that has one. */
export function chooseArmFields(
  kinds: readonly Kind[],
  inquiry: Inquiry,
): ReadonlyMap<Kind, Column> | Open {
  const byKind = (pick: (kind: Kind) => Column | null | undefined): Map<Kind, Column> =>
    new Map(kinds.flatMap((kind) => [pick(kind) ?? []].flat().map((column) => [kind, column])));
  if (inquiry.answers('fields.treatment').length > 0) {
    return byKind(({ columns }) => answered('treatment', columns, inquiry));
  }
  const ask = (doubt: string): Open =>
    inquiry.ask(
      'fields.treatment',
      `Which field holds the arm that a unit was given? ${doubt} With no arms in these events, the answer is false.`,
    );

  const candidates = new Map(kinds.map((kind) => [kind, candidatesOf(kind)]));
  for (const sign of SIGNS) {
    const signed = (kind: Kind): Column[] => candidates.get(kind)?.filter(sign) ?? [];
    const rivals = kinds.map(signed).find((columns) => !sayTheSame(columns));
    if (rivals) return ask(`It could be ${quoteSome(columnNames(rivals))}.`);
    const found = byKind((kind) => {
      const [first] = signed(kind);
      if (first === undefined) return undefined;
      // Of a variant's id and its name, the name may say which is control.
      const twins = candidates.get(kind)?.filter((c) => c.mentions(ARM_WORD)) ?? [];
      const clear = [first, ...twins].find((c) => namesItsArms(c) && sayTheSame([first, c]));
      return clear ?? first;
    });
    if (found.size > 0) return found;
  }

  const twoValued = kinds.flatMap((kind) =>
    kind.columns.filter(hasTwoValues).map((column) => ({ kind, column })),
  );
  const doubtful = twoValued.filter(
    ({ column }) => column.mostly(isFlag) || column.isCalled(WEAK_ARM) || isLettered(column),
  );
  const acting = twoValued.filter(
    ({ kind, column }) => candidates.get(kind)?.includes(column) && actsLikeAnArm(column, kind),
  );
  if (acting.length === 1) return new Map([[acting[0].kind, acting[0].column]]);
  if (doubtful.length + acting.length === 0) return new Map();
  const names = columnNames([...acting, ...doubtful].map(({ column }) => column));
  return ask(`None is named like one. Two values are in ${quoteSome(names)}, as in an outcome.`);
}

function isLettered(column: Column): boolean {
  return armsOf(column).sort().join() === 'a,b';
}

function candidatesOf({ columns, type }: Kind): Column[] {
  const time = chooseTimeFields(columns, true, Inquiry.with([]));
  return freeColumns(columns, time).filter(
    (column) =>
      column.distinct <= 100 &&
      column.name !== type?.field &&
      !column.isCalled(/^(metric|event|type|experiment(id|name|key)?)$/) &&
      !column.leaf.some((word) => NOT_THE_ARM.test(word) || CIRCUMSTANCE.test(word)) &&
      (column.mentions(ARM_WORD) || !(isOutcomeFlag(column) || isRecordPart(column))) &&
      !holdsTimes(column) &&
      armsOf(column).filter((arm) => !isPhase(arm)).length >= Math.min(2, armsOf(column).length),
  );
}

function sayTheSame([first, ...others]: readonly Column[]): boolean {
  return others.every((other) => {
    const rows = first.rows.filter((row) => first.text(row) !== '' && other.text(row) !== '');
    return determines([first], [other], rows) && determines([other], [first], rows);
  });
}

/**
 * Whether its cells switch as coins would, and the events of a cell agree on it. With one event
 * in each cell, a yes-or-no outcome would look the same.
 */
function actsLikeAnArm(column: Column, { columns }: Kind): boolean {
  const time = chooseTimeFields(columns, true, Inquiry.with([]));
  const times = readTimes(chosen(time.period), chosen(time.timestamp));
  const [one] = armsOf(column);
  const isOne = column.reader((value) => (value === '' ? undefined : foldName(value) === one));
  let assignments = sampledAssignments(column.rows, isOne, timeReader(times));
  const free = freeColumns(columns, { ...time, treatment: column });
  const unit = unitOfAssignments(free, assignments, () => false);
  const clock = time.period ? undefined : gridOfSwitches(assignments, unit);
  if (clock) {
    const periodOf = periodReader(clock);
    assignments = assignments.map((each) => ({ ...each, time: periodOf(each.time) }));
  }
  const cells = cellsOf(assignments, unit);
  const [share, steps] = [treatedShare(cells), stepsOf(assignments, unit)];
  if (cells.length < ENOUGH_CELLS || !isConsistent(steps)) return false;
  if (!(Math.abs(excessSwitches(stepsOf(cells, unit), share)) < 3)) return false;
  return switchesTogether(steps, share);
}
