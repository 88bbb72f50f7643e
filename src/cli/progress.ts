/** Work that ends sooner shows nothing. */
const QUIET_MILLISECONDS = 500;
const REDRAW_MILLISECONDS = 100;
const BAR_WIDTH = 20;
/** The one code that the program itself sends to a terminal, at the start of a write. */
export const CLEAR_LINE = '\r\x1b[K';

export interface Progress {
  /** Shows a percentage if `total` is given, else the count. Cheap to call often. */
  update(done: number, total?: number): void;
  /** Clears the line. Call it before printing anything else. */
  stop(): void;
}

/** One line on standard error, and only on a terminal. It needs no timer, so busy work shows too. */
export function startProgress(
  label: string,
  stream: Pick<NodeJS.WriteStream, 'isTTY' | 'write'> = process.stderr,
  style: 'figure' | 'bar' = 'figure',
): Progress {
  let nextDraw = stream.isTTY ? Date.now() + QUIET_MILLISECONDS : Infinity;
  let drawn = false;
  return {
    update(done, total) {
      if (Date.now() < nextDraw) return;
      nextDraw = Date.now() + REDRAW_MILLISECONDS;
      drawn = true;
      const amount = total
        ? `${Math.min(100, Math.floor((100 * done) / total))}%`
        : done.toLocaleString('en');
      const bar = total && style === 'bar' ? `${barOf(done / total)} ` : '';
      stream.write(`${CLEAR_LINE}${label} ${bar}${amount}`);
    },
    stop() {
      if (drawn) stream.write(CLEAR_LINE);
      [nextDraw, drawn] = [Infinity, false];
    },
  };
}

function barOf(share: number): string {
  return `[${'#'.repeat(Math.floor(BAR_WIDTH * Math.min(1, share))).padEnd(BAR_WIDTH, '.')}]`;
}
