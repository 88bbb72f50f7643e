import { closest, distance } from 'fastest-levenshtein';
import { quote } from '../events/rejection.js';

/** The way from the top of the configuration to a value, such as `['experiments', 0, 'id']`. */
export type KeyPath = readonly PropertyKey[];

export interface Problem {
  readonly path: KeyPath;
  readonly message: string;
  /** Whether the message should go on to say what is written at `path`. */
  readonly showFound?: boolean;
}

/** Mistakes in a configuration, on their way to the code that knows its file and lines. */
export class ConfigProblems extends Error {
  constructor(readonly problems: readonly Problem[]) {
    super(problems[0].message);
  }
}

export function refuse(path: KeyPath, message: string): never {
  throw new ConfigProblems([{ path, message }]);
}

export function formatPath(path: KeyPath): string {
  return path
    .map((key) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`))
    .join('')
    .replace(/^\./, '');
}

/** The candidate that is spelled most like `word`, and whether that is a likely slip. */
export function nearest(
  word: string,
  candidates: readonly string[],
): { name: string; likely: boolean } {
  const plain = (text: string): string => text.toLowerCase().replace(/[\s_-]/g, '');
  const [target, plainCandidates] = [plain(word.slice(0, 100)), candidates.map(plain)];
  const best = closest(target, plainCandidates);
  if (distance(target, best) <= Math.max(2, best.length / 3)) {
    return { name: candidates[plainCandidates.indexOf(best)], likely: true };
  }
  const part = plainCandidates.findIndex(
    (other) =>
      Math.min(other.length, target.length) >= 3 &&
      (other.includes(target) || target.includes(other)),
  );
  return { name: candidates[part >= 0 ? part : plainCandidates.indexOf(best)], likely: part >= 0 };
}

/** Refuses the second of two entries of the list at `path` that have one id. */
export function refuseRepeatedIds(entries: readonly { id: string }[], path: KeyPath): void {
  const seen = new Map<string, number>();
  entries.forEach(({ id }, index) => {
    const first = seen.get(id);
    if (first !== undefined) {
      refuse([...path, index], `duplicate id ${quote(id)}: ${formatPath([...path, first])} has it`);
    }
    seen.set(id, index);
  });
}
