import type { RebuildProgress } from './monitor.js';

/** For the log and the page. */
export function describeRebuild({ done, secondsLeft }: RebuildProgress): string {
  const share = `${Math.floor(100 * done)}% of the kept events read`;
  if (secondsLeft === null) return share;
  const left =
    secondsLeft < 100 ? `${Math.ceil(secondsLeft)} s` : `${Math.round(secondsLeft / 60)} min`;
  return `${share}, about ${left} left`;
}
