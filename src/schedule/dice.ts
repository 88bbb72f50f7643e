/** The keyed hash behind every draw, as docs/schedule.md describes it. It never changes. */
import { createHmac, createSecretKey } from 'node:crypto';
import type { Dice } from '../experiment/designs/design.js';
import { InputError } from '../experiment/input-error.js';

/** A double holds 48 bits exactly, so every language compares the same numbers. */
const BYTES = 6;

export function diceOf(seed: string, experiment: string): Dice {
  // A program may pass a variable that is not set.
  if (typeof seed !== 'string' || seed.trim() === '') {
    throw new InputError('the seed is empty: give secret text, as `openssl rand -hex 32` makes');
  }
  // One reader of a secret's file keeps its line end and another drops it, and their arms differ.
  if (seed !== seed.trim()) {
    throw new InputError('the seed begins or ends with a space or a line end: remove it');
  }
  const key = createSecretKey(seed, 'utf8');
  // Only the last part can hold a line feed, so different parts never make the same message.
  return (draw, kind, id) =>
    createHmac('sha256', key)
      .update(`${experiment}\n${draw}\n${kind}\n${id}`)
      .digest()
      .readUIntBE(0, BYTES) /
    2 ** (8 * BYTES);
}
