import { quote } from '../events/rejection.js';
import { InputError } from '../experiment/input-error.js';
import { REFERENCE, type Environment } from './environment.js';
import { ConfigProblems, formatPath, type KeyPath, type Problem } from './problem.js';

const MOST_PROBLEMS_SHOWN = 20;
/** A misplaced value in these sections could be a secret. */
const SECRET_SECTIONS: readonly PropertyKey[] = ['kafka', 'server', 'store'];

/** A configuration as it was written, and what is needed to read it. */
export interface ConfigSource {
  readonly value: unknown;
  /** Relative paths start here. */
  readonly directory: string;
  readonly env: Environment;
  /** How each string that came from the environment was written. Validation fills it. */
  readonly templates: Map<string, string>;
  /** The file and line of a key, or of its nearest parent that is written. */
  readonly locate?: (path: KeyPath) => string;
}

/** Gives problems their place in the source, as an InputError. Other errors pass as they are. */
export function placeProblems(error: unknown, source: ConfigSource): unknown {
  if (!(error instanceof ConfigProblems)) return error;
  const shown = error.problems.slice(0, MOST_PROBLEMS_SHOWN);
  const lines = new Set(shown.map((problem) => describe(problem, source)));
  if (error.problems.length > shown.length) {
    lines.add(`and ${error.problems.length - shown.length} more problems`);
  }
  return new InputError([...lines].join('\n'));
}

function describe({ path, message, showFound }: Problem, source: ConfigSource): string {
  const written = valueAt(source.value, path);
  let text = hideEnvironment(message, written, source.templates);
  if (showFound) text += describeFound(written, SECRET_SECTIONS.includes(path[0]));
  return [source.locate?.(path), formatPath(path), text].filter(Boolean).join(': ');
}

function valueAt(root: unknown, path: KeyPath): unknown {
  return path.reduce<unknown>(
    (value, key) =>
      typeof value === 'object' && value !== null && Object.hasOwn(value, key)
        ? Reflect.get(value, key)
        : undefined,
    root,
  );
}

function describeFound(written: unknown, secret: boolean): string {
  if (written === undefined) return ', but it is missing';
  if (written === null) return ', but it has no value';
  if (Array.isArray(written)) return secret ? '' : `, found a list of ${written.length}`;
  if (typeof written === 'object') return ', found a mapping';
  if (typeof written !== 'string') return secret ? '' : `, found ${written as number}`;
  const [reference] = written.match(REFERENCE) ?? [];
  if (reference) return `, which ${reference.replace(/:-.*/, '}')} does not give`;
  return secret ? '' : `, found ${quote(written)}`;
}

/** Puts `${NAME}` back wherever the message repeats a value that came from the environment. */
function hideEnvironment(
  message: string,
  written: unknown,
  templates: ConfigSource['templates'],
): string {
  let text = message;
  for (const [value, template] of templates) {
    text = text.replaceAll(quote(value), () => quote(template));
    // A path is not quoted. A very short value would match parts of the message's own words.
    if (template === written && value.length >= 4) text = text.replaceAll(value, () => template);
  }
  return text;
}
