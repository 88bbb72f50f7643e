import { setTimeout } from 'node:timers/promises';

/** Resolves after the time, or as soon as the signal aborts. */
export async function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  await setTimeout(milliseconds, undefined, { signal }).catch(() => undefined);
}

/** Settles as the work does, or rejects as soon as the signal aborts. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason as Error);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort, { once: true });
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

/** Resolves once all the work has settled, or after the time. */
export async function settleWithin(
  milliseconds: number,
  work: readonly Promise<unknown>[],
): Promise<void> {
  const settled = new AbortController();
  void Promise.allSettled(work).then(() => settled.abort());
  await pause(milliseconds, settled.signal);
}
