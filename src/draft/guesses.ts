import type { KeyPath } from '../config/problem.js';

export interface Guess {
  /** The key of the draft that it explains. */
  readonly path: KeyPath;
  readonly text: string;
}

/** Records a guess about a key, given by its path below the part that is being drafted. */
export type Say = (path: KeyPath, text: string) => void;
