import { setTimeout as sleep } from 'node:timers/promises';

type Falsy = false | null | undefined;

/**
 * The first value of `probe` that is not false, null or undefined. A probe that throws, as a
 * failed `expect` does, is tried again, and its last error is the cause of the time-out.
 */
export async function until<T>(
  what: string,
  probe: () => T | Falsy | Promise<T | Falsy>,
  { timeoutMs = 90_000, intervalMs = 100 } = {},
): Promise<T> {
  const deadline = Date.now() + timeoutMs;
  for (;;) {
    let cause: unknown;
    try {
      const value = await probe();
      if (value !== false && value !== null && value !== undefined) return value;
    } catch (error) {
      cause = error;
    }
    if (Date.now() > deadline) throw new Error(`Timed out waiting for ${what}`, { cause });
    await sleep(intervalMs);
  }
}
