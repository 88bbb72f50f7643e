/**
 * What the decoder notes of events' times, for the `clock` check. The names are stored. Of assignments
 * it notes only whether a period had any such, so that sending one again changes nothing.
 */
import { HOUR, MINUTE } from './durations.js';

/** The values of outcomes whose timestamp is not in their numbered period, by where it is. */
export const STAMPED = { adjacent: 'stamp:next', elsewhere: 'stamp:far' };

/**
 * Of the events that are only an assignment, and that their timestamp placed: those that no
 * `LeadNote` takes, and those that no `PhaseNote` does.
 */
export const ASSIGNED = {
  atStart: 'lead:start',
  midway: 'lead:midway',
  atOtherPhase: 'phase:other',
};

/** Assignments that came at most `lead` before the next period, and beyond any shorter lead. */
export interface LeadNote {
  readonly name: string;
  readonly lead: number;
  /** As the configuration would have it. */
  readonly text: string;
}

const LEADS: readonly LeadNote[] = [
  ...[1, 5, 10, 30].map((seconds) => ({ lead: seconds * 1000, text: `${seconds}s` })),
  ...[1, 2, 5, 10, 15, 30].map((minutes) => ({ lead: minutes * MINUTE, text: `${minutes}m` })),
  ...[1, 2, 4].map((hours) => ({ lead: hours * HOUR, text: `${hours}h` })),
].map((each) => ({ ...each, name: `lead:${each.text}` }));

/** Ascending. Further from the end than a quarter, an assignment may as well be late. */
export function leadNotes(length: number): readonly LeadNote[] {
  return LEADS.filter(({ lead }) => lead <= length / 4);
}

/** Assignments that came about `phase` after the nearest boundary; before it, if negative. */
export interface PhaseNote {
  readonly name: string;
  readonly phase: number;
}

export const PHASE_STEP = 5 * MINUTE;
/** An hour's change of the clocks, and a scheduler's delay. */
const FURTHEST_STEP = 15;

/** Ascending. */
export const PHASES: readonly PhaseNote[] = Array.from(
  { length: 2 * FURTHEST_STEP + 1 },
  (_, at) => {
    const phase = (at - FURTHEST_STEP) * PHASE_STEP;
    return { name: `phase:${phase / MINUTE}`, phase };
  },
);

/** Shorter periods keep their boundaries through any change of the clocks. */
export function hasPhases(length: number): boolean {
  return length > 30 * MINUTE;
}

export function phaseNoteAt(phase: number): string {
  return PHASES[Math.round(phase / PHASE_STEP) + FURTHEST_STEP]?.name ?? ASSIGNED.atOtherPhase;
}
