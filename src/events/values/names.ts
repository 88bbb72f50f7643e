import { bitOf, namedArms } from '../../experiment/arms.js';
import type { Arms } from '../../experiment/experiment.js';

export type Name = string | number | boolean;

let last = { name: '', tidied: '' };

/** Drops stray and unusual spaces, and the `.0` that data frames add to whole numbers. */
export function tidyName(name: string): string {
  // Each experiment in turn asks about the same name.
  if (name !== last.name) {
    const trimmed = name.normalize('NFC').replace(/\s+/g, ' ').trim();
    last = { name, tidied: trimmed.replace(/^(-?\d+)[.,]0{1,2}$/, '$1') };
  }
  return last.tidied;
}

export function foldName(name: string): string {
  return tidyName(name).toLowerCase();
}

/** Finds a value by its exact name, or else by a loose spelling that only one value has. */
export class NameIndex<T> {
  private readonly exact = new Map<Name, T>();
  private readonly loose = new Map<string, T | undefined>();
  private readonly loosen: (name: string) => string;

  constructor(entries: Iterable<readonly [string, T]>, loosen: (name: string) => string) {
    this.loosen = loosen;
    for (const [name, value] of entries) {
      this.exact.set(name, value);
      if (String(Number(name)) === name) this.exact.set(Number(name), value);
      const key = loosen(name);
      const shared = this.loose.has(key) && this.loose.get(key) !== value;
      this.loose.set(key, shared ? undefined : value);
    }
  }

  find(name: Name): T | undefined {
    return this.exact.get(name) ?? this.loose.get(this.loosen(String(name)));
  }
}

export const DEFAULT_ARMS: Arms = {
  treated: ['1', 'true', 'treatment', 'treated', 'yes', 'on', 't', 'y'],
  control: ['0', 'false', 'control', 'no', 'off', 'f', 'n'],
};

/**
 * From the user's values to the arms' bits. With two arms, 1/0 and true/false keep working beside
 * them, unless they include numbers or default names: with arms 1 and 2, a 0 is some third thing.
 */
export function armIndex(arms: Arms | null): NameIndex<number> {
  const byArm = namedArms(arms ?? DEFAULT_ARMS).map(({ values }) => values);
  const defaults = [...DEFAULT_ARMS.treated, ...DEFAULT_ARMS.control];
  const isOwnWord = (name: string): boolean =>
    Number.isNaN(Number(name)) && !defaults.includes(foldName(name));
  const keepsBinary = byArm.length === 2 && byArm.flat().every(isOwnWord);
  const binary = [
    ['0', 'false'],
    ['1', 'true'],
  ];
  return new NameIndex(
    byArm.flatMap((values, arm) =>
      [...values, ...(keepsBinary ? binary[arm] : [])].map((name) => [name, bitOf(arm)] as const),
    ),
    foldArm,
  );
}

/** An arm is often a price or a factor, which each program writes its own way. 1.500 could be 1,500. */
function foldArm(name: string): string {
  const folded = foldName(name);
  const isDecimal = /^-?\d+([.,](\d{1,2}|\d{4,})|([.,]\d+)?e[+-]?\d{1,2})$/.test(folded);
  return isDecimal ? String(Number(folded.replace(',', '.'))) : folded;
}
