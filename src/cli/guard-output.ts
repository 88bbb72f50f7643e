/** Keeps users' text from steering a terminal, whichever command prints it. */
import { printable } from '../events/rejection.js';
import { CLEAR_LINE } from './progress.js';

/** Standard output stays exact where it is a file or a pipe, as it then carries data. */
export function guardTerminal(): void {
  if (process.stdout.isTTY) escapeControls(process.stdout);
  escapeControls(process.stderr);
}

/** From now on, control characters but for line ends and tabs come out as `\uXXXX`, as in JSON. */
export function escapeControls(stream: NodeJS.WriteStream): void {
  const write = stream.write.bind(stream) as (text: string, ...rest: unknown[]) => boolean;
  stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
    const text = typeof chunk === 'string' ? chunk : Buffer.from(chunk).toString();
    const kept = text.startsWith(CLEAR_LINE) ? CLEAR_LINE : '';
    return write(kept + text.slice(kept.length).replace(/[^\n\t]+/g, printable), ...rest);
  };
}
