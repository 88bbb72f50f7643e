import { LIMITS } from './limits.js';
import { ConfigProblems, refuse, type Problem } from './problem.js';

export type Environment = Readonly<Record<string, string | undefined>>;

/** `${NAME}` or `${NAME:-fallback}`. A doubled dollar sign keeps the text as it is. */
export const REFERENCE = /(\$?)\$\{([A-Za-z_]\w*)(?::-([^{}\n]*))?\}/g;

/** The variable's value, or its fallback if it is unset or empty. */
function lookUp(env: Environment, name: string, fallback?: string): string | undefined {
  const value = Object.hasOwn(env, name) ? env[name] : undefined;
  return value || (fallback ?? value);
}

/**
 * Copies a configuration with the environment's values in its strings. A key without a value
 * counts as left out, and so does one that holds only `${NAME:-}` when NAME is unset. `templates` is
 * given each string that changed, by its result.
 */
export function substituteEnvironment(
  root: unknown,
  env: Environment,
  templates: Map<string, string>,
): unknown {
  const problems: Problem[] = [];
  const path: PropertyKey[] = [];

  function substitute(text: string): string | undefined {
    const result = text.replace(
      REFERENCE,
      (reference, escape: string, name: string, fallback?: string) => {
        if (escape) return reference.slice(1);
        const value = lookUp(env, name, fallback);
        if (value === undefined) {
          problems.push({
            path: [...path],
            message: `the environment variable ${name} is not set`,
          });
        }
        return value ?? '';
      },
    );
    templates.set(result.trim(), text);
    return result === '' && text.endsWith(':-}') ? undefined : result;
  }

  function visit(key: PropertyKey, value: unknown): unknown {
    if (path.push(key) > LIMITS.nesting) {
      refuse(path.slice(0, 3), `nested more than ${LIMITS.nesting} levels deep`);
    }
    const result = copy(value);
    path.pop();
    return result;
  }

  function copy(value: unknown): unknown {
    if (typeof value === 'string') return value.includes('${') ? substitute(value) : value;
    if (typeof value !== 'object' || value instanceof Date) return value;
    if (value === null) return undefined;
    if (Array.isArray(value)) return value.map((item, index) => visit(index, item));
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, visit(key, item)]));
  }

  const result = copy(root);
  if (problems.length > 0) throw new ConfigProblems(problems);
  return result;
}
