import { CommanderError } from 'commander';
import { InputError } from '../experiment/input-error.js';

/** The system's errors that mean that the user named the wrong file. */
const PATH_MISTAKES = new Map([
  ['ENOENT', 'there is no such file or folder'],
  ['ENOTDIR', 'there is no such file or folder'],
  ['EISDIR', 'it is a folder, not a file'],
  ['EACCES', 'permission is denied'],
  ['ENAMETOOLONG', 'the name is too long'],
]);

export interface Failure {
  /** 2 for a bad call, configuration or input, and 1 for anything else. */
  readonly exitCode: number;
  /** Null if all has been said. */
  readonly message: string | null;
}

export function describeFailure(error: unknown): Failure {
  if (error instanceof CommanderError) {
    return { exitCode: error.exitCode === 0 ? 0 : 2, message: null };
  }
  if (error instanceof InputError) return { exitCode: 2, message: error.message };
  if (!(error instanceof Error)) return { exitCode: 1, message: String(error) };
  const { code = '', path } = error as NodeJS.ErrnoException;
  const mistake = PATH_MISTAKES.get(code);
  if (mistake && path) return { exitCode: 2, message: `${path}: ${mistake}` };
  // Only a fault in the program is helped by a trace; a full disk or a refused connection is not.
  const isBug = [TypeError, RangeError, ReferenceError].some((kind) => error instanceof kind);
  const trace = isBug || process.env.SWITCHWATCH_DEBUG ? error.stack : undefined;
  return { exitCode: 1, message: trace ?? (error.message || code || error.name) };
}
