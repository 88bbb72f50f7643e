/** Aborted by the first SIGTERM or SIGINT. A second of the same kind kills the process. */
export function stopSignal(): AbortSignal {
  const stop = new AbortController();
  for (const signal of ['SIGTERM', 'SIGINT']) process.once(signal, () => stop.abort());
  return stop.signal;
}

export interface Signals {
  readonly stopping: AbortSignal;
  /** Calls `reload` on each SIGHUP, and at once if one has already come. */
  onHangUp(reload: () => void): void;
}
