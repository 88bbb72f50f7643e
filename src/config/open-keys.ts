/** Keys that a draft leaves for the user to fill in. */
import { printable } from '../events/rejection.js';
import { LIMITS } from './limits.js';
import { ConfigProblems, type Problem } from './problem.js';

/** An open key's value is this mark, and then the question. */
export const OPEN_MARK = 'FILL IN: ';

export function isOpen(value: unknown): value is `${typeof OPEN_MARK}${string}` {
  return typeof value === 'string' && value.startsWith(OPEN_MARK);
}

/** Comes before validation, as the mark would pass for a name. */
export function refuseOpenKeys(root: unknown): void {
  const problems: Problem[] = [];
  const path: PropertyKey[] = [];
  const visited = new Set<object>();
  function visit(value: unknown): void {
    if (isOpen(value)) {
      const question = printable(value.slice(OPEN_MARK.length));
      problems.push({ path: [...path], message: `fill this in. ${question}` });
    }
    if (typeof value !== 'object' || value === null || visited.has(value)) return;
    if (path.length > LIMITS.nesting) return;
    // Lists of units and edges can be long, and validation refuses an open `from` in them.
    if (Array.isArray(value) && value.length > LIMITS.experiments) return;
    visited.add(value);
    for (const [key, item] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
      path.push(key);
      visit(item);
      path.pop();
    }
  }
  visit(root);
  if (problems.length > 0) throw new ConfigProblems(problems);
}
