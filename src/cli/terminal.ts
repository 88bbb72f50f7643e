import { printable } from '../events/rejection.js';

/** Escapes what a terminal would obey rather than show, apart from line ends. */
export function printableLines(text: string): string {
  return text.split('\n').map(printable).join('\n');
}
