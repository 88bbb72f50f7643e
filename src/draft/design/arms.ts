/** Which value of the arm's field is control, and which is treated. */
import { DEFAULT_ARMS, foldName } from '../../events/names.js';
import { quote, quoteSome } from '../../events/rejection.js';
import { wordsOf, type Column } from '../sample/column.js';
import { refuseAnswer, type Inquiry, type Open } from '../inquiry.js';
import { armsOf, isFlag, isTrue } from '../sample/values.js';

const CONTROL_WORD =
  /^(control|ctrl|kontroll.*|base|baseline|default|standard|holdout|placebo|untreated|legacy|current|disabled|original|old|flat|none|normal|off)\d*$/;
const REVERSING_WORD = /^(control|ctrl|holdout|placebo|baseline|untreated|disabled|not|no)$/;
const TREATED_WORD = /^(treat.*|test|new|variant|variation|experiment.*|enabled|exposed)\d*$/;

export interface ArmsGuess {
  /** Left out if the default names serve. */
  readonly arms?: { treated: string[] | Open; control: string[] | Open };
  /** Undefined for a row without a known arm. While the arms are open, either one is "treated". */
  readonly isTreated: (row: number) => boolean | undefined;
}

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
  const areFlags = found.slice(0, 2).every(isFlag);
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
  if (control && others.length <= 1 && !others.some(isPhase))
    treated ??= [others[0] ?? 'treatment'];
  if (control && others.includes(evident.treated ?? '')) treated ??= [evident.treated ?? ''];

  const unknown = others.filter((arm) => !treated?.includes(arm));
  if (control && treated && unknown.length > 0) {
    inquiry.say(
      isDefault ? ['design'] : ['arms'],
      `Assignments to ${quoteSome(unknown)} will be rejected: there are only two arms.`,
    );
  }
  const ask = (role: string, among: readonly string[]): Open =>
    inquiry.ask(
      `arms.${role}`,
      `Which value of ${quote(column.name)} is ${role}: ${quoteSome(among)}? The names do not say, and the sign of every effect rests on it.`,
    );
  const arms = {
    control: control ?? ask('control', rest),
    treated: treated ?? ask('treated', others),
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
