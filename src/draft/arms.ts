import { DEFAULT_ARMS, foldName } from '../events/names.js';
import { quote, quoteSome } from '../events/rejection.js';
import type { Say } from './guesses.js';
import { armsOf } from './roles.js';
import type { Column } from './sample.js';

const CONTROL_NAME =
  /control|ctrl|kontroll|base|default|standard|holdout|placebo|untreated|legacy|current|disabled|^(old|flat|none|normal|off|a|c)$/;

export interface ArmsGuess {
  /** Left out if the default names serve. */
  readonly arms?: { treated: string[]; control: string[] };
  /** Undefined for a row without a known arm. */
  readonly isTreated: (row: number) => boolean | undefined;
}

export function guessArms(
  rows: readonly number[],
  column: Column | undefined,
  say: Say,
): ArmsGuess {
  if (column === undefined) return { isTreated: () => undefined };
  const counts = column.counts.map(() => 0);
  for (const row of rows) counts[column.code(row)]++;
  const found = armsOf(column, counts).map(([arm]) => arm);
  const isDefault = (arm: string): boolean =>
    DEFAULT_ARMS.treated.includes(arm) || DEFAULT_ARMS.control.includes(arm);

  const arms = found.slice(0, 2).every(isDefault) ? undefined : chooseArms(found, say);
  const { treated, control } = arms ?? DEFAULT_ARMS;
  const unknown = found.filter((arm) => !treated.includes(arm) && !control.includes(arm));
  if (unknown.length > 0) {
    say(
      arms ? ['arms'] : ['design'],
      `Assignments to ${quoteSome(unknown)} will be rejected: there are only two arms.`,
    );
  }
  const byCode = column.values
    .map(foldName)
    .map((arm) => (treated.includes(arm) ? true : control.includes(arm) ? false : undefined));
  return { arms, isTreated: (row) => byCode[column.code(row)] };
}

function chooseArms(found: readonly string[], say: Say): ArmsGuess['arms'] {
  const named = found.find((arm) => CONTROL_NAME.test(arm) || DEFAULT_ARMS.control.includes(arm));
  const [first, second = first] = found.slice(0, 2).sort();
  const control = named ?? (/treat|test|new/.test(first) ? second : first);
  const treated = found.find((arm) => arm !== control) ?? 'treatment';
  const reason = named ? 'by its name' : 'as the names do not say';
  say(
    ['arms'],
    `${quote(control)} is taken for control, ${reason}. If that is wrong, every effect has the wrong sign.`,
  );
  return { treated: [treated], control: [control] };
}
