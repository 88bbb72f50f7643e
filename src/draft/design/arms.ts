/** Which value of the arm's field is control, and which are the other arms. */
import { ID_PATTERN } from '../../config/schema/values.js';
import { quote, quoteSome } from '../../events/rejection.js';
import { DEFAULT_ARMS, foldName } from '../../events/values/names.js';
import { MOST_ARMS } from '../../experiment/arms.js';
import { pending, refuseAnswer, type Inquiry, type Open } from '../inquiry.js';
import { wordsOf, type Column } from '../sample/column.js';
import { armCounts, armsOf, isFlag, isTrue } from '../sample/values.js';

const CONTROL_WORD =
  /^(control|ctrl|kontroll.*|base|baseline|default|standard|holdout|placebo|untreated|legacy|current|disabled|original|old|flat|none|normal|off)\d*$/;
const REVERSING_WORD = /^(control|ctrl|holdout|placebo|baseline|untreated|disabled|not|no)$/;
const TREATED_WORD = /^(treat.*|test|new|variant|variation|experiment.*|enabled|exposed)\d*$/;

export interface ArmsGuess {
  /** Left out if the default names serve. */
  readonly arms?: Readonly<Record<string, string[] | Open>>;
  /** The names of the arms after control, and each row's, where there are several. */
  readonly several?: SeveralArms;
  /** Undefined for a row without a known arm. While the arms are open, either one is "treated". */
  readonly isTreated: (row: number) => boolean | undefined;
}

export interface SeveralArms {
  readonly names: readonly string[];
  readonly nameOf: (row: number) => string | undefined;
}

/** A value that fewer of the rows have is taken for a slip, and not for an arm. */
const LEAST_SHARE = 0.01;
const FEWEST_ROWS = 5;
const WHICH_ARMS = 'Give each other arm a key of its own, as in small: [x1.2].';

export function isControlName(arm: string): boolean {
  const words = wordsOf(arm);
  return words.some((word) => CONTROL_WORD.test(word)) || words.at(-1) === 'a';
}

/** A stretch of time, such as `pre-treatment`, is no arm. */
export function isPhase(arm: string): boolean {
  return /^(pre|post|before|after|cooldown|washout)(test|treatment|period)?$/.test(wordsOf(arm)[0]);
}

/** Whether its values say which is control. */
export function namesItsArms(column: Column): boolean {
  return evidentArms(armsOf(column)).control !== undefined;
}

function sole(arms: readonly string[]): string | undefined {
  return arms.length === 1 ? arms[0] : undefined;
}

function evidentArms(found: readonly string[]): { control?: string; treated?: string } {
  const arms = found.filter((arm) => !isPhase(arm));
  // Beside a 2, a 1 is no more likely treated than control.
  const isNumbered = arms.some((arm) => /^\d+$/.test(arm) && !isFlag(arm));
  // Nor is y a yes beside an x.
  const isWord = (arm: string): boolean =>
    isFlag(arm) && (!/^[a-z]$/.test(arm) || arms.every((other) => isFlag(other) || other === 'c'));
  const looksTreated = (arm: string): boolean =>
    (isWord(arm) && isTrue(arm) && !isNumbered) ||
    wordsOf(arm).some((word) => TREATED_WORD.test(word));
  const besides = (arm?: string): string[] => arms.filter((other) => other !== arm);
  const named = sole(arms.filter(looksTreated));
  const control =
    sole(arms.filter((arm) => arm.includes('control'))) ??
    sole(arms.filter((arm) => isControlName(arm) || (isWord(arm) && !isTrue(arm)))) ??
    (named && (sole(besides(named)) ?? arms.find((arm) => arm === 'c')));
  if (control === undefined) return {};
  return {
    control,
    treated: sole(besides(control)) ?? sole(besides(control).filter(looksTreated)),
  };
}

export function guessArms(column: Column | undefined, inquiry: Inquiry): ArmsGuess {
  const [controls, treateds] = ['arms.control', 'arms.treated'].map((key) => inquiry.answers(key));
  if (column === undefined) return { isTreated: () => undefined };
  const found = armsOf(column);
  const given = (key: string, answers: readonly string[]): string[] | undefined => {
    const unknown = answers.find((answer) => !found.includes(foldName(answer)));
    if (unknown !== undefined) refuseAnswer(key, unknown, `one of ${quoteSome(found)}`);
    return answers.length > 0 ? answers.map(foldName) : undefined;
  };
  let [control, treated] = [given('arms.control', controls), given('arms.treated', treateds)];
  const common = commonArms(column);
  const hasSeveral = (arms: readonly string[]): boolean =>
    treateds.length === 0 && arms.length > 1 && arms.length < MOST_ARMS;
  const areFlags = found.slice(0, 2).every(isFlag) && (common.every(isFlag) || !hasSeveral(common));
  // In `is_control`, a yes is not the treatment.
  const mayBeReversed = areFlags && column.leaf.some((word) => REVERSING_WORD.test(word));
  const isDefault = !control && !treated && areFlags && !mayBeReversed;
  if (isDefault) [control, treated] = [[...DEFAULT_ARMS.control], [...DEFAULT_ARMS.treated]];

  const rest = found.filter((arm) => !control?.includes(arm) && !treated?.includes(arm));
  const evident = mayBeReversed ? {} : evidentArms(found);
  if (treated && rest.length === 1) control ??= rest;
  if (!control && evident.control !== undefined && rest.includes(evident.control)) {
    control = [evident.control];
    inquiry.say(
      ['arms'],
      `${quote(evident.control)} is taken for control, by the names. If that is wrong, every effect has the wrong sign.`,
    );
  }
  const others = rest.filter((arm) => !control?.includes(arm));
  const besides = others.filter((arm) => common.includes(arm));
  if (control && hasSeveral(besides)) return severalArms(column, control, besides, others, inquiry);
  if (control && others.length <= 1 && !others.some(isPhase))
    treated ??= [others[0] ?? 'treatment'];
  if (control && others.includes(evident.treated ?? '')) treated ??= [evident.treated ?? ''];

  const unknown = others.filter((arm) => !treated?.includes(arm));
  if (control && treated && unknown.length > 0) {
    inquiry.say(
      isDefault ? ['design'] : ['arms'],
      `Assignments to ${quoteSome(unknown)} will be rejected: if that is an arm, name it under arms.`,
    );
  }
  const ask = (role: string, among: readonly string[]): Open =>
    inquiry.ask(
      `arms.${role}`,
      `Which value of ${quote(column.name)} is ${role}: ${quoteSome(among)}? The names do not say, and the sign of every effect rests on it.`,
    );
  const arms = {
    control: control ?? ask('control', rest),
    treated:
      treated ?? (hasSeveral(besides.slice(1)) ? pending(WHICH_ARMS) : ask('treated', others)),
  };
  control ??= rest.slice(0, 1);
  treated ??= others.filter((arm) => !control.includes(arm)).slice(0, 1);
  return {
    arms: isDefault ? undefined : arms,
    isTreated: column.reader((value) => {
      const arm = foldName(value);
      return treated.includes(arm) ? true : control.includes(arm) ? false : undefined;
    }),
  };
}

function commonArms(column: Column): string[] {
  const fewest = Math.max(FEWEST_ROWS, LEAST_SHARE * column.filled);
  return armCounts(column).flatMap(([arm, rows]) => (!isPhase(arm) && rows >= fewest ? arm : []));
}

/** `others` are all the values beside control, of which `values` are arms. */
function severalArms(
  column: Column,
  control: string[],
  values: readonly string[],
  others: readonly string[],
  inquiry: Inquiry,
): ArmsGuess {
  const sorted = values.toSorted(new Intl.Collator('en', { numeric: true }).compare);
  const areNames = sorted.every((value) => ID_PATTERN.test(value) && value !== 'control');
  const names = areNames ? sorted : sorted.map((_, at) => `arm${at + 1}`);
  const strays = others.filter((value) => !values.includes(value));
  inquiry.say(
    ['arms'],
    `${quoteSome(sorted)} are each set against control. If they are one treatment, answer arms.treated with each.` +
      (strays.length > 0 ? ` Assignments to ${quoteSome(strays)} will be rejected.` : ''),
  );
  const nameOf = column.reader(
    (value): string | undefined => names[sorted.indexOf(foldName(value))],
  );
  const isControl = column.reader((value) => control.includes(foldName(value)));
  return {
    arms: { control, ...Object.fromEntries(names.map((name, at) => [name, [sorted[at]]])) },
    several: { names, nameOf },
    isTreated: (row) => (isControl(row) ? false : nameOf(row) === undefined ? undefined : true),
  };
}
