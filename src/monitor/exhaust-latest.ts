import { throttle, type MonoTypeOperatorFunction } from 'rxjs';

/**
 * Runs `work` for the source's items, never twice at once. All the items that arrive during a run
 * cause one more run after it. `work` must not reject.
 */
export function exhaustLatest<T>(work: () => Promise<unknown>): MonoTypeOperatorFunction<T> {
  return throttle(work, { leading: true, trailing: true });
}
