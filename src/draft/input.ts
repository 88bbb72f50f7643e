/** The `input` settings that a sample needs. */
import { quote, quoteSome } from '../events/rejection.js';
import { DEFAULT_INPUT } from '../events/settings.js';
import { InputError } from '../experiment/input-error.js';
import { sniffNotation } from '../files/notation.js';
import { columnNames, type Column } from './sample/column.js';
import { refuseAnswer, type Inquiry, type Open } from './inquiry.js';
import type { DraftSource } from './mapping/source.js';
import { valueColumns } from './metrics/outcomes.js';
import { columnsOf } from './mapping/roles.js';
import type { Sample } from './sample/sample.js';
import { isNumber } from './sample/values.js';

/** A wider table is more likely a survey than a series. */
const MOST_SERIES_COLUMNS = 8;
const OF_A_PERSON = /^(age|sex|gender|educ|education|income|married|race|name)$/;

/** For a sample without a time: whether its rows are taken for successive periods. */
export function guessRows(
  { columns, delimiter }: Sample,
  unit: Column | undefined,
  hasArms: boolean,
  inquiry: Inquiry,
): 'periods' | Open {
  const unread = columns.find((column) =>
    column.isCalled(/^(timestamp|date|datetime|time|period)$/),
  );
  const answer = inquiry.answer('input.rows');
  if (unread && answer === undefined) {
    throw new InputError(
      `The column ${quote(unread.name)} holds neither times nor whole numbers: it has ` +
        `${quoteSome(unread.values, 3)}. Write times as 2026-03-02 03:41:09.`,
    );
  }
  if (delimiter === null) {
    const names = quoteSome(columnNames(columns), 20);
    throw new InputError(`No field holds a time or a period's number. The fields are ${names}.`);
  }
  if (answer !== undefined) {
    return answer === 'periods' ? answer : refuseAnswer('input.rows', answer, 'periods');
  }
  const whose = unit ? "each of a unit's rows" : 'each row';
  // A row that has a name or an age of its own is a thing, and no moment.
  const thing = columns.find(
    (column) =>
      column !== unit &&
      (column.isCalled(OF_A_PERSON) ||
        (column.distinct > 0.6 * column.filled &&
          column.distinct > 10 &&
          (!column.mostly(isNumber) || column.isCalled(/id$/)))),
  );
  // The rows of several units could be in any order.
  if (thing || !hasArms || (unit?.distinct ?? 0) > 1 || columns.length > MOST_SERIES_COLUMNS) {
    const sign = thing ? ` By ${quote(thing.name)}, they look like a list of things.` : '';
    return inquiry.ask(
      'input.rows',
      `No column holds a time. Is ${whose} the next period? Then the answer is periods.${sign} If a column numbers the periods, name it in fields.period in place of this.`,
    );
  }
  inquiry.say(
    ['input', 'rows'],
    `No column holds a time, so ${whose} is taken for the next period.`,
  );
  return 'periods';
}

/** Numbers each unit's rows from 0. */
export function rowNumbers(rows: readonly number[], unit?: Column): (row: number) => number {
  const seen = new Map<string | undefined, number>();
  const periods = rows.map((row) => {
    const period = seen.get(unit?.text(row)) ?? 0;
    seen.set(unit?.text(row), period + 1);
    return period;
  });
  return (row) => periods[row];
}

export function guessDecimal(
  { delimiter }: Sample,
  sources: readonly DraftSource[],
  inquiry: Inquiry,
): '.' | ',' | Open | undefined {
  const answer = inquiry.answer('input.decimal');
  if (answer === '.' || answer === ',') return answer;
  if (answer !== undefined) refuseAnswer('input.decimal', answer, 'a point or a comma');
  const numbers = sources
    .flatMap((source) => [...columnsOf(source.roles.value), ...valueColumns(source)])
    .flatMap((column) => column.values.filter((value) => /[.,]/.test(value)).slice(0, 1000));
  if (numbers.length === 0) return undefined;
  const { decimal } = sniffNotation({ numbers, dates: [] }, delimiter ?? ',', DEFAULT_INPUT);
  if (decimal === '.' || decimal === 'probably-point') return undefined;
  if (decimal === 'unknown') {
    const question = `${quote(numbers[0])} can be read two ways. Is the decimal mark "." or ","?`;
    return inquiry.ask('input.decimal', question);
  }
  inquiry.say(['input', 'decimal'], `The decimal mark is ",", as in ${quote(numbers[0])}.`);
  return decimal;
}
