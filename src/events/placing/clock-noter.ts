import {
  ASSIGNED,
  hasPhases,
  leadNotes,
  phaseNoteAt,
  STAMPED,
  type LeadNote,
} from '../../experiment/clock-notes.js';
import type { Clock } from '../../experiment/clock.js';
import { EVER } from '../../experiment/notes.js';
import type { PeriodEvents } from '../folding/batch.js';
import type { Placement } from './placement.js';

/** The share of a period that counts as its start. */
const START = 0.05;

/** Notes when events came within their periods, for the `clock` check. */
export class ClockNoter {
  private readonly leads: readonly LeadNote[];

  constructor(private readonly clock: Clock) {
    this.leads = leadNotes(clock.length);
  }

  noteOutcome(events: PeriodEvents, { period, stampedIn }: Placement): void {
    if (stampedIn === null || stampedIn === period) return;
    events.note(Math.abs(stampedIn - period) === 1 ? STAMPED.adjacent : STAMPED.elsewhere);
  }

  /** For an event that is only an assignment. */
  noteAssignment(events: PeriodEvents, { by, period, time }: Placement): void {
    if (by !== 'time') return;
    const since = time - this.clock.startOf(period);
    const until = this.clock.startOf(period + 1) - time;
    const { length } = this.clock;
    const early = this.leads.find(({ lead }) => until <= lead)?.name;
    events.note(early ?? (since <= START * length ? ASSIGNED.atStart : ASSIGNED.midway), EVER);
    if (hasPhases(length)) events.note(phaseNoteAt(since <= until ? since : -until), EVER);
  }
}
