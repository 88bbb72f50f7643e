/**
 * Are assignments stamped just before the period that they are for? A period's last moments, its
 * tail, are set against a longer window before them. If assignments come evenly, then of the periods
 * in which only one of the two has any, the tail's share is at most its share of their length.
 */
import { isConflict, type PeriodCells } from '../../../experiment/cells.js';
import { ASSIGNED, leadNotes, type LeadNote } from '../../../experiment/clock-notes.js';
import type { Clock } from '../../../experiment/clock.js';
import { counted } from '../../../experiment/counted.js';
import { isNoted, signOf, type Sign } from './sign.js';

const FEWEST_PERIODS = 3;
/** A tail is crowded if it has this many times its share, or nearly all. */
const [CROWDING, NEARLY_ALL] = [5, 0.8];
/** Evenly spread assignments crowd it so with a chance below exp(-12), by Chernoff's bound. */
const LEAST_SURPRISE = 12;

interface Comparison {
  readonly lead: LeadNote;
  /** The notes of the tail, and those of the window. */
  readonly tail: readonly string[];
  readonly window: readonly string[];
  /** The tail's share of their length. */
  readonly share: number;
  /** The periods with assignments in the tail and none in the window, and the other way round. */
  readonly inTail: number;
  readonly inWindow: number;
}

export function earlyAssignments({ length }: Clock): Sign {
  return signOf(comparisonsOf(length), step, describe);
}

/** Each tail against the rest of the period; and a short window, in case exposures are logged too. */
function comparisonsOf(length: number): Comparison[] {
  const leads = leadNotes(length);
  const stretches = [...leads, { name: ASSIGNED.midway, lead: length }];
  const between = (from: number, to: number): string[] =>
    stretches.filter(({ lead }) => from < lead && lead <= to).map(({ name }) => name);
  return leads.flatMap((lead) => {
    const short = stretches.find((each) => each.lead >= CROWDING * lead.lead)?.lead ?? length;
    return [...new Set([short, length])].map((reach) => ({
      lead,
      tail: between(0, lead.lead),
      window: between(lead.lead, reach),
      share: lead.lead / reach,
      inTail: 0,
      inWindow: 0,
    }));
  });
}

function step(comparisons: readonly Comparison[], cells: PeriodCells): readonly Comparison[] {
  if (cells.notes === undefined) return comparisons;
  const hasAny = (names: readonly string[]): boolean => names.some((name) => isNoted(cells, name));
  // An assignment that only repeats what was said earlier in the period, as a heartbeat does, is sound.
  const mayBeWrong = !hasAny([ASSIGNED.atStart, ASSIGNED.midway]) || cells.arms.some(isConflict);
  return comparisons.map((each) => {
    const isInTail = hasAny(each.tail);
    if (isInTail === hasAny(each.window)) return each;
    if (!isInTail) return { ...each, inWindow: each.inWindow + 1 };
    return mayBeWrong ? { ...each, inTail: each.inTail + 1 } : each;
  });
}

function describe(comparisons: readonly Comparison[]): string | null {
  const crowded = comparisons.filter(({ inTail, inWindow, share }) => {
    const seen = inTail / (inTail + inWindow);
    return (
      inTail >= FEWEST_PERIODS &&
      seen >= Math.min(CROWDING * share, NEARLY_ALL) &&
      (inTail + inWindow) * divergence(seen, share) >= LEAST_SURPRISE
    );
  });
  // The shortest lead that covers the most.
  const found = crowded.sort((a, b) => b.inTail - a.inTail).at(0);
  if (found === undefined) return null;
  const { text } = found.lead;
  return (
    `In ${counted(found.inTail, 'period')}, assignments are stamped in the last ${text}, and count ` +
    'for the period that is ending. If they are for the next one, outcomes meet the wrong arms: ' +
    `set \`periods.assignmentLead: ${text}\`, or more. If not, send their period's number.`
  );
}

/** Kullback and Leibler's, between two coins. */
function divergence(seen: number, expected: number): number {
  const term = (a: number, b: number): number => (a > 0 ? a * Math.log(a / b) : 0);
  return term(seen, expected) + term(1 - seen, 1 - expected);
}
