/** What a draft says of its guesses, what it asks, and what the user has answered. */
import { parse } from 'yaml';
import { OPEN_MARK } from '../config/open-keys.js';
import { nearest, type KeyPath } from '../config/problem.js';
import { quote } from '../events/rejection.js';
import { FIELD_NAMES } from '../events/settings.js';
import { InputError } from '../experiment/input-error.js';

export interface Guess {
  /** The key of the draft that it explains. */
  readonly path: KeyPath;
  readonly text: string;
}

export interface Question {
  /** The key that answers it, as in `--answer KEY=VALUE`. */
  readonly key: string;
  readonly text: string;
}

export type Answer = readonly [key: string, value: string];

/** Stands in the draft for a value that is not known, and keeps it from loading. */
export type Open = `${typeof OPEN_MARK}${string}`;

const ANSWERABLE = [
  ...[...FIELD_NAMES, 'version', 'deleted'].map((field) => `fields.${field}`),
  ...['start', 'length', 'first', 'end', 'exclude', 'timezone'].map((key) => `periods.${key}`),
  'input.rows',
  'input.dateOrder',
  'input.decimal',
  'set.experiment',
  'arms.control',
  'arms.treated',
  'design',
];
const OF_AN_ITEM = /^(metrics\..+\.(kind|default|cap|where)|units\..+\.from)$/s;

/** The answer that leaves a key out, or turns a field off. */
export function isNone(answer: string): boolean {
  return /^(none|false)$/i.test(answer);
}

export function refuseAnswer(key: string, value: string, expected: string): never {
  throw new InputError(`The answer ${key}=${quote(value)} does not serve: expected ${expected}.`);
}

export function mappingOf(key: string, answer: string): object {
  try {
    const value: unknown = parse(answer, { logLevel: 'error' });
    if (typeof value === 'object' && value !== null) return value;
  } catch {
    // Refused below.
  }
  refuseAnswer(key, answer, 'a mapping as the configuration has it, such as { key: value }');
}

export class Inquiry {
  private constructor(
    private readonly given: readonly Answer[],
    private readonly base: KeyPath,
    readonly guesses: Guess[],
    readonly questions: Question[],
    private readonly heard: Set<string>,
  ) {}

  static with(answers: readonly Answer[]): Inquiry {
    for (const [key] of answers) {
      if (ANSWERABLE.includes(key) || OF_AN_ITEM.test(key)) continue;
      const { name, likely } = nearest(key, ANSWERABLE);
      const advice = likely
        ? `Did you mean ${name}?`
        : `The keys are ${ANSWERABLE.join(', ')}, units.NAME.from, and metrics.ID. with kind, default, cap or where.`;
      throw new InputError(`There is no question ${quote(key)}. ${advice}`);
    }
    return new Inquiry(answers, [], [], [], new Set());
  }

  /** The same inquiry, for the part of the draft at `path`. */
  at(...path: KeyPath): Inquiry {
    const { given, base, guesses, questions, heard } = this;
    return new Inquiry(given, [...base, ...path], guesses, questions, heard);
  }

  say(path: KeyPath, text: string): void {
    this.guesses.push({ path: [...this.base, ...path], text });
  }

  /** A field may have an answer for each kind of event. */
  answers(key: string): string[] {
    this.heard.add(key);
    return this.given.filter(([other]) => other === key).map(([, value]) => value);
  }

  answer(key: string): string | undefined {
    return this.answers(key).at(-1);
  }

  ask(key: string, text: string): Open {
    const asked = this.questions.some((other) => other.key === key && other.text === text);
    if (!asked) this.questions.push({ key, text });
    return `${OPEN_MARK}${text}`;
  }

  /** The keys of answers that no part of the draft has looked for. */
  unheard(): string[] {
    return [...new Set(this.given.map(([key]) => key))].filter((key) => !this.heard.has(key));
  }
}

/** For a key that can be drafted once an earlier question is answered. */
export function pending(what: string): Open {
  return `${OPEN_MARK}${what} Or answer the other questions with init --answer, which then drafts it.`;
}
