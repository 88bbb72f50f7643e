import type { z } from 'zod';
import { quote } from '../../events/rejection.js';
import { nearest, type KeyPath, type Problem } from '../problem.js';
import { KEY_SEPARATOR } from './values.js';

type Issue = z.core.$ZodIssue;

/** Turns zod's issues into problems, unknown keys first: a misspelt key explains a missing one. */
export function explainIssues(issues: readonly Issue[]): Problem[] {
  const problems = issues.flatMap((issue) => explain(issue, []));
  return problems.sort((a, b) => Number(a.showFound ?? false) - Number(b.showFound ?? false));
}

function explain(issue: Issue, base: KeyPath): Problem[] {
  const path = [...base, ...issue.path];
  if (issue.code === 'unrecognized_keys') {
    return issue.keys.map((key) => unknownKey(path, key, issue.message.split(KEY_SEPARATOR)));
  }
  if (issue.code === 'invalid_union') {
    // The forms of a union differ in type, so at most one is the form that the user meant.
    const meant = issue.errors.find((form) => !isOtherType(form));
    if (meant) return meant.flatMap((inner) => explain(inner, path));
  }
  return [{ path, message: `expected ${issue.message}`, showFound: true }];
}

function isOtherType(issues: readonly Issue[]): boolean {
  return issues.some(
    (issue) =>
      issue.path.length === 0 &&
      (issue.code === 'invalid_type' ||
        issue.code === 'invalid_value' ||
        (issue.code === 'invalid_union' && issue.errors.every(isOtherType))),
  );
}

function unknownKey(parent: KeyPath, key: string, known: readonly string[]): Problem {
  // YAML reads {password:secret} as one key, and what follows the colon must not be shown.
  const [word, ...afterColon] = key.split(/[:=]/);
  if (afterColon.length > 0) {
    return { path: parent, message: `${quote(word)} needs a colon and a space before its value` };
  }
  const { name, likely } = nearest(key, known);
  const advice = likely
    ? `did you mean ${quote(name)}?`
    : `the nearest known key is ${quote(name)} (known here: ${known.join(', ')})`;
  return { path: [...parent, key], message: `unknown key ${quote(key)}; ${advice}` };
}
