/** How to write a table that is safe to open in a spreadsheet. */
import type { Options } from 'csv-stringify/sync';

/** A leading apostrophe keeps text from being run as a formula. */
export function defuse(text: string): string {
  return /^(\s*[=+\-@＝＋－＠]|[\t\r\n])/.test(text) ? `'${text}` : text;
}

export const SAFE_CSV: Options = {
  // Negative numbers stay numbers.
  cast: { string: defuse },
  // Where a spreadsheet splits on semicolons or tabs, a formula could otherwise start after one.
  quoted_match: /[;\t\r]/,
};
