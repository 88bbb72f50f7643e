/** Which of the sample's periods belong to the experiment. Rows often go on before and after it. */
import { quote } from '../../events/rejection.js';
import { groupBy } from '../../experiment/group-by.js';
import type { Panel } from '../findings.js';
import { isNone, type Inquiry } from '../inquiry.js';
import type { PeriodsEntry, Placing } from './periods.js';
import { isSwitch, stepsOf, treatedShare, type SampledAssignment } from '../sample/timeline.js';
import { hasTwoValues } from '../sample/values.js';

/** A question costs little, so a weaker sign of an end will do than of a later start. */
const [CHANCE_OF_END, CHANCE_OF_START] = [0.005, 1e-6];
const PHASE = /^(pre|post|before|after|phase|stage)$/;

export interface SpanGuess {
  /** Laid over the drafted `periods`. */
  readonly entry: PeriodsEntry;
  /** The cells in which arms were drawn. */
  readonly cells: readonly SampledAssignment[];
  /** The sample's number for the period that the draft calls `first`. */
  readonly begin: number;
}

/** `all` has one assignment for each unit and period, in order of period. */
export function guessSpan(
  all: readonly SampledAssignment[],
  panel: Panel,
  { first, placeOf, periodAt }: Placing,
  inquiry: Inquiry,
): SpanGuess {
  const entry: PeriodsEntry = {};
  const startKey = typeof placeOf(first) === 'number' ? 'first' : 'start';
  const isStartGiven = inquiry.answer(`periods.${startKey}`) !== undefined;
  const answer = inquiry.answer('periods.end');
  let end = answer === undefined || isNone(answer) ? Infinity : periodAt('periods.end', answer);
  if (end < Infinity) entry.end = placeOf(end);
  let begin = first;
  const within = (): SampledAssignment[] => all.filter(({ time }) => time >= begin && time < end);
  const askEnd = (sign: string): void => {
    const question = `${sign} If the experiment has ended, when was that? If not, the answer is none.`;
    if (answer === undefined) entry.end = inquiry.ask('periods.end', question);
  };

  if (isLabel(all, panel)) {
    const range = `The rows go from ${placeOf(all[0].time)} to ${placeOf(all[all.length - 1].time)}`;
    const sign = 'Each unit has one arm in all its rows, which may include a time';
    if (!isStartGiven) {
      const question = `${sign} before the treatment. When did the treatment begin? ${range}.${phaseHint(panel)}`;
      entry[startKey] = inquiry.ask(`periods.${startKey}`, question);
    }
    askEnd(`${sign} after the treatment.`);
    return { entry, cells: within(), begin };
  }

  const periods = (): SampledAssignment[][] => [...groupBy(within(), ({ time }) => time).values()];
  const before = isStartGiven ? 0 : sameArmRun(periods(), false, CHANCE_OF_START);
  if (before > 0) {
    begin = periods()[before][0].time;
    entry[startKey] = placeOf(begin);
    inquiry.say(
      ['periods', startKey],
      `No unit is treated in the first ${before} periods, so those are taken for history.`,
    );
  }
  const reversed = periods().reverse();
  // Where units only ever join the treatment, the design is at fault, not the end.
  const goesBack = stepsOf(within(), panel.unit).some(([a, b]) => a.treated && !b.treated);
  for (const treated of answer === undefined && goesBack ? [true, false] : []) {
    const after = sameArmRun(reversed, treated, CHANCE_OF_END);
    if (after === 0) continue;
    end = reversed[after - 1][0].time;
    askEnd(`From ${placeOf(end)} on, ${treated ? 'every' : 'no'} unit is treated.`);
  }
  return { entry, cells: within(), begin };
}

/** Whether the arm is a label on a unit's rows, as in the table of a geo experiment. */
function isLabel(cells: readonly SampledAssignment[], { unit, hasOutcome }: Panel): boolean {
  const steps = stepsOf(cells, unit);
  const share = treatedShare(cells);
  const isOnOutcomes = cells.some(({ row }) => hasOutcome(row));
  return steps.length >= 6 && !steps.some(isSwitch) && share > 0 && share < 1 && isOnOutcomes;
}

function phaseHint({ sources }: Panel): string {
  const phase = sources
    .flatMap(({ columns }) => columns)
    .find((column) => column.mentions(PHASE) && (hasTwoValues(column) || column.distinct === 3));
  return phase ? ` The column ${quote(phase.name)} may tell.` : '';
}

/** How many periods at the head of the list give all units this arm; 0 if draws could well have. */
function sameArmRun(periods: readonly SampledAssignment[][], arm: boolean, chance: number): number {
  const isUniform = (cells: readonly SampledAssignment[]): boolean =>
    cells.every(({ treated }) => treated === arm);
  const run = periods.findIndex((cells) => !isUniform(cells));
  if (run < 2) return 0;
  const rest = periods.slice(run);
  // Held draws and clusters make uniform periods likelier, and longer, than a coin for each cell would.
  const share = treatedShare(rest.flat());
  const byCoins = Math.max(0.5, arm ? share : 1 - share) ** periods[0].length;
  const uniform = rest.filter(isUniform).length;
  const stays = rest.filter(
    (cells, at) => at > 0 && isUniform(cells) && isUniform(rest[at - 1]),
  ).length;
  const goesOn = Math.max(byCoins, stays / (uniform + 1));
  return Math.max(byCoins, uniform / rest.length) * goesOn ** (run - 1) < chance ? run : 0;
}
