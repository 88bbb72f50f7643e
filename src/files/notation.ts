import type { Notation } from '../events/mapping/fields.js';
import type { InputSettings } from '../events/settings.js';
import { decimalEvidence } from '../events/values/number.js';
import { dateOrderEvidence } from '../events/values/timestamp.js';

const ENOUGH_EVIDENCE = 200;

/** What at least nine in ten of the texts that prove anything prove; null if there is no such thing. */
function consensus<T>(texts: Iterable<string>, evidence: (text: string) => T | null): T | null {
  const votes = new Map<T, number>();
  let total = 0;
  for (const text of texts) {
    const vote = evidence(text);
    if (vote === null) continue;
    votes.set(vote, (votes.get(vote) ?? 0) + 1);
    if (++total === ENOUGH_EVIDENCE) break;
  }
  return [...votes].find(([, count]) => count >= 0.9 * total)?.[0] ?? null;
}

/** How a table writes numbers and dates: by the settings, or else by a sample of its cells. */
export function sniffNotation(
  sample: { readonly numbers: readonly string[]; readonly dates: readonly string[] },
  delimiter: string,
  input: Pick<InputSettings, 'decimal' | 'dateOrder'>,
): Notation {
  const marked = sample.numbers.filter((text) => /[.,]/.test(text));
  // Spreadsheets write semicolons where the comma is the decimal mark, but so do other programs.
  const doubt = delimiter === ';' || marked.some((text) => text.includes(','));
  return {
    decimal:
      input.decimal ?? consensus(marked, decimalEvidence) ?? (doubt ? 'unknown' : 'probably-point'),
    dateOrder: input.dateOrder ?? consensus(sample.dates, dateOrderEvidence),
  };
}
