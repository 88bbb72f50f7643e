/** How the arms were drawn. */
import { quote } from '../../events/rejection.js';
import { groupBy } from '../../experiment/group-by.js';
import { blockSizeOf, strataOf } from './balanced.js';
import { ineligibility, loggedChances, strayingOf, twinsIn } from './chances.js';
import type { Column } from '../sample/column.js';
import { mappingOf, type Inquiry, type Open } from '../inquiry.js';
import {
  CHANCE,
  cellsOf,
  greatestCommonDivisor,
  isAttribute,
  isSwitch,
  stepsOf,
  switchesTogether,
  treatedShare,
  type Assignment,
} from '../sample/timeline.js';
import { isTrue } from '../sample/values.js';

/** Fewer switches or periods than this could show a pattern by chance. */
const ENOUGH = 12;
const ROUND_PROBABILITIES = [
  0.05,
  0.1,
  0.2,
  0.25,
  0.3,
  1 / 3,
  0.4,
  0.5,
  0.6,
  2 / 3,
  0.7,
  0.75,
  0.8,
  0.9,
  0.95,
];
/** The logarithm of how much commoner a fair coin is taken to be than any one other. */
const FAIR_ODDS = Math.log(10);
/** A pattern that coins would show less often than this is worth a question. */
const DOUBT = 0.05;
const CONFIRM = 'Enter the design that was really used: the estimates are only right under it.';
export const WHICH_DESIGN =
  'How were the arms drawn? The form is { type: bernoulli, probability: 0.5 }.';

export interface DesignGuess {
  readonly design: object | Open;
  /** The column of clusters; `all` if the units form one. */
  readonly cluster?: Column | 'all';
  /** The column of strata. */
  readonly stratum?: Column;
  /** The column that marks the periods with a new draw. */
  readonly drawMarker?: Column;
}

/** The user's design: a mapping, or the probability of a coin for each unit. */
export function answeredDesign(inquiry: Inquiry): object | undefined {
  const answer = inquiry.answer('design');
  if (answer === undefined) return undefined;
  const probability = Number(answer);
  return probability > 0 ? { type: 'bernoulli', probability } : mappingOf('design', answer);
}

/** `cells` holds one assignment for each unit and period, in order of period. */
export function guessDesign(
  cells: readonly Assignment[],
  unit: Column | undefined,
  others: readonly Column[],
  inquiry: Inquiry,
): DesignGuess {
  const given = answeredDesign(inquiry);
  if (cells.length === 0) {
    if (!given)
      inquiry.say(['design'], 'The events have no arms, so this design is only a proposal.');
    return { design: given ?? { type: 'bernoulli', probability: 0.5 } };
  }
  const { drawMarker, reason, doubt, ...schedule } = guessSchedule(cells, unit, others);
  const drawn = new Set(schedule.draws);
  const isDrawn = ({ time }: Assignment): boolean =>
    schedule.draws ? drawn.has(time) : (time - cells[0].time) % (schedule.hold ?? 1) === 0;
  const draws = cells.filter(isDrawn);

  const share = treatedShare(draws);
  const together = (column?: Column): boolean => switchesTogether(stepsOf(draws, column), share);
  const attributes = others.filter((column) => isAttribute(column, unit, cells));
  const cluster = together()
    ? 'all'
    : attributes.toSorted((a, b) => a.distinct - b.distinct).find(together);
  const strata = cluster ? undefined : strataOf(draws, attributes);

  const coin = cluster === 'all' ? undefined : (cluster ?? unit);
  const tosses = cellsOf(draws, coin);
  const logged = loggedChances(draws, others);
  const isRamp = typeof logged === 'object' && logged.ramp.length > 1;
  const numberOf = (time: number): number =>
    schedule.draws?.indexOf(time) ?? (time - cells[0].time) / (schedule.hold ?? 1);
  const size = blockSizeOf(tosses, coin, numberOf);
  const fault =
    ineligibility(draws, others) ??
    (typeof logged === 'string' ? logged : isRamp || size ? undefined : strayingOf(tosses, coin)) ??
    twinsIn(tosses, coin);
  if (given) {
    if (fault) inquiry.say(['design'], `This is the design that you gave, but: ${fault}`);
    const isStratified = 'type' in given && given.type === 'stratified';
    return {
      design: given,
      cluster,
      stratum: isStratified ? strata?.column : undefined,
      drawMarker,
    };
  }
  const ask = (why: string): DesignGuess => ({
    design: inquiry.ask('design', `${why} ${WHICH_DESIGN}`),
    cluster,
    drawMarker,
  });
  const unclear = fault ?? doubt;
  if (unclear !== undefined) return ask(unclear);

  if (reason) inquiry.say(['design', schedule.draws ? 'draws' : 'hold'], reason);
  if (size) {
    inquiry.say(['design'], `Both arms come equally often in every ${size} draws. ${CONFIRM}`);
    const by = cluster && 'cluster';
    return { design: { type: 'blocks', size, by, ...schedule }, cluster, drawMarker };
  }
  if (strata) {
    const { column, treated } = strata;
    const each = `${treated} of the units with one ${quote(column.name)}`;
    inquiry.say(['design'], `Each draw treats exactly ${each}. ${CONFIRM}`);
    return { design: { type: 'stratified', treated, ...schedule }, stratum: column, drawMarker };
  }
  const treated = cluster ? null : constantCount(draws);
  if (treated !== null) {
    inquiry.say(['design'], `Each draw treats exactly ${treated} of the units. ${CONFIRM}`);
    return { design: { type: 'complete', treated, ...schedule }, drawMarker };
  }
  const shared =
    cluster === 'all' ? 'All units' : cluster && `Units with one ${quote(cluster.name)}`;
  const evidence =
    typeof logged === 'object'
      ? `${quote(logged.column.name)} gives the probability`
      : `${(100 * share).toFixed(1)}% of ${tosses.length.toLocaleString('en')} draws are treated`;
  const seen = `${shared ? `${shared} switch together, and ` : ''}${evidence}.`;
  const probability =
    typeof logged !== 'object'
      ? roundProbability(share, tosses.length)
      : isRamp
        ? logged.ramp
        : logged.ramp[0].value;
  if (probability === undefined) return ask(`${seen} That does not show the probability.`);
  inquiry.say(['design'], `${seen} ${CONFIRM}`);
  const design = { type: cluster ? 'cluster' : 'bernoulli', probability, ...schedule };
  return { design, cluster, drawMarker };
}

/** The only round probability that could well have given this share; or a half, unless another is far likelier. */
function roundProbability(share: number, coins: number): number | undefined {
  const error = (value: number): number =>
    Math.abs(value - share) / Math.sqrt((value * (1 - value)) / coins);
  const fitting = ROUND_PROBABILITIES.filter((value) => error(value) < 3);
  if (fitting.length === 1) return fitting[0];
  const overFair = (value: number): number =>
    coins * (share * Math.log(2 * value) + (1 - share) * Math.log(2 - 2 * value));
  const isFair = fitting.includes(0.5) && fitting.every((value) => overFair(value) < FAIR_ODDS);
  return isFair ? 0.5 : undefined;
}

function constantCount(draws: readonly Assignment[]): number | null {
  const periods = [...groupBy(draws, ({ time }) => time).values()];
  const units = periods.reduce((most, cells) => Math.max(most, cells.length), 0);
  // A sample may cut a period short.
  const counts = periods
    .filter((cells) => cells.length === units)
    .map((cells) => cells.filter(({ treated }) => treated).length);
  const [treated] = counts;
  const isConstant = counts.length >= ENOUGH && counts.every((count) => count === treated);
  return isConstant && treated > 0 && treated < units ? treated : null;
}

function guessSchedule(
  cells: readonly Assignment[],
  unit: Column | undefined,
  others: readonly Column[],
): { hold?: number; draws?: number[]; drawMarker?: Column; reason?: string; doubt?: string } {
  const first = cells[0].time;
  const steps = stepsOf(cells, unit).filter(([before, after]) => after.time === before.time + 1);
  const switches = steps.filter(isSwitch).map(([, after]) => after);
  if (switches.length === 0 && steps.length >= 2 * ENOUGH) {
    return { draws: [first], reason: 'No unit ever switches, so there is one draw.' };
  }

  if (switches.length === 0) return {};
  // One or two periods with switches fit some longer hold whatever the design.
  const occasions = new Set(switches.map(({ time }) => time)).size;
  /** The chance that all switches fall into steps that pass, if any step could have one. */
  const chanceOf = (passes: (after: Assignment) => boolean): number =>
    (steps.filter(([, after]) => passes(after)).length / steps.length) ** switches.length;

  for (const drawMarker of others.filter((column) => column.distinct === 2)) {
    const marked = ({ row }: Assignment): boolean => isTrue(drawMarker.text(row));
    if (!switches.every(marked) || chanceOf(marked) > CHANCE) continue;
    const draws = new Set([first, ...cells.filter(marked).map(({ time }) => time)]);
    // A draw is made for all units at once.
    if (cells.some((cell) => cell.time > first && marked(cell) !== draws.has(cell.time))) continue;
    const reason = `Arms change only where ${quote(drawMarker.name)} is true.`;
    return { draws: [...draws], drawMarker, reason };
  }
  const hold = greatestCommonDivisor(switches.map(({ time }) => time - first));
  const isDraw = ({ time }: Assignment): boolean => (time - first) % hold === 0;
  const sign = `Arms change only every ${hold} periods`;
  if (occasions > 2 && chanceOf(isDraw) < CHANCE) return { hold, reason: `${sign}.` };
  if (occasions <= 2 || chanceOf(isDraw) > DOUBT) return {};
  return { doubt: `${sign}, which may be chance, or hold: ${hold}.` };
}
