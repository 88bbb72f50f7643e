import { excerpt } from '../events/rejection.js';
import type { Exclusion } from '../experiment/experiment.js';
import type { Timeline } from '../experiment/timeline.js';

export function describeExclusion(exclusion: Exclusion, timeline: Timeline): string {
  const { reason } = exclusion;
  const why = reason === null ? '' : `: ${excerpt(reason.replace(/\s+/g, ' ').trim(), 200)}`;
  return `${timeline.stretch(exclusion)}${why}`;
}
