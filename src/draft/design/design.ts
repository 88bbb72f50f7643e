/** How the arms were drawn. */
import { quote } from '../../events/rejection.js';
import { groupBy } from '../../experiment/group-by.js';
import { mappingOf, type Inquiry, type Open } from '../inquiry.js';
import type { Column } from '../sample/column.js';
import {
  CHANCE,
  cellsOf,
  greatestCommonDivisor,
  isAttribute,
  isSwitch,
  stepsOf,
  switchesTogether,
  treatedShare,
  type SampledAssignment,
} from '../sample/timeline.js';
import { isTrue } from '../sample/values.js';
import type { SeveralArms } from './arms.js';
import { blockSizeOf, strataOf } from './balanced.js';
import {
  eligibilityIn,
  howToDeclare,
  ineligibility,
  guessLoggedChances,
  strayingOf,
  twinsIn,
} from './chances.js';
import { dividedTotal, roundChance } from './probability.js';

/** Fewer switches or periods than this could show a pattern by chance. */
const ENOUGH = 12;
/** A pattern that coins would show less often than this is worth a question. */
const DOUBT = 0.05;
const CONFIRM = 'Enter the design that was really used: the estimates are only right under it.';

export interface DesignGuess {
  readonly design: object | Open;
  /** The column of clusters; `all` if the units form one. */
  readonly cluster?: Column | 'all';
  /** The column of strata. */
  readonly stratum?: Column;
  /** The column that marks the periods with a new draw. */
  readonly drawMarker?: Column;
  /** The keys of `fields` that the design reads. */
  readonly fields?: ChanceFields;
}

export type ChanceFields = Readonly<Partial<Record<'probability' | 'eligible', string>>>;

/** What the design is guessed from, beside the arms. */
export interface Clues {
  readonly unit: Column | undefined;
  /** The columns that come with the arms, and have no role. */
  readonly others: readonly Column[];
  readonly several: SeveralArms | undefined;
  /** `fields` hold for all experiments, so only a draft with one can set them for its design. */
  readonly isAlone: boolean;
}

export function whichDesign(several: SeveralArms | undefined): string {
  const each = several?.names.map((name) => `${name}: 0.1`).join(', ');
  return `How were the arms drawn? The form is { type: bernoulli, probability: ${each ? `{ ${each} }` : 0.5} }.`;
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
  cells: readonly SampledAssignment[],
  { unit, others, several, isAlone }: Clues,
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
  const isDrawn = ({ time }: SampledAssignment): boolean =>
    schedule.draws ? drawn.has(time) : (time - cells[0].time) % (schedule.hold ?? 1) === 0;
  const typeGiven = given && 'type' in given ? given.type : undefined;
  const mayReadChances = isAlone && (!given || typeGiven === 'bernoulli' || typeGiven === 'logged');
  const eligible = mayReadChances ? eligibilityIn(cells, others) : undefined;
  const draws = cells.filter(
    (cell) => isDrawn(cell) && (!eligible || isTrue(eligible.text(cell.row))),
  );

  const share = treatedShare(draws);
  const together = (column?: Column): boolean => switchesTogether(stepsOf(draws, column), share);
  const attributes = others.filter((column) => isAttribute(column, unit, cells));
  const cluster = eligible
    ? undefined
    : together()
      ? 'all'
      : attributes.toSorted((a, b) => a.distinct - b.distinct).find(together);
  const strata = cluster || eligible ? undefined : strataOf(draws, attributes);

  const coin = cluster === 'all' ? undefined : (cluster ?? unit);
  const tosses = cellsOf(draws, coin);
  const logged = guessLoggedChances(draws, others, several);
  const isRamp = (logged?.ramp?.length ?? 0) > 1;
  const isLogged = given ? typeGiven === 'logged' : logged?.of !== undefined && !cluster;
  const chances = mayReadChances && isLogged ? logged?.column : undefined;
  const fields = { probability: chances?.name, eligible: eligible?.name };
  if (eligible) {
    inquiry.say(
      ['design'],
      `No unit is treated where ${quote(eligible.name)} is false, so that is fields.eligible: no coin was tossed there.`,
    );
  }
  const numberOf = (time: number): number =>
    schedule.draws?.indexOf(time) ?? (time - cells[0].time) / (schedule.hold ?? 1);
  const arms = 1 + (several?.names.length ?? 1);
  const size = eligible ? undefined : blockSizeOf(tosses, coin, numberOf, arms);
  const hasOwnChances = chances !== undefined || isRamp || size !== undefined;
  const fault =
    ineligibility(draws, others) ??
    (logged && !chances ? howToDeclare(logged) : undefined) ??
    (hasOwnChances ? undefined : strayingOf(tosses, coin)) ??
    (chances ? undefined : twinsIn(tosses, coin));
  if (given) {
    if (fault) inquiry.say(['design'], `This is the design that you gave, but: ${fault}`);
    return {
      design: given,
      cluster,
      stratum: typeGiven === 'stratified' ? strata?.column : undefined,
      drawMarker,
      fields,
    };
  }
  const ask = (why: string): DesignGuess => ({
    design: inquiry.ask('design', `${why} ${whichDesign(several)}`),
    cluster,
    drawMarker,
    fields,
  });
  const unclear = fault ?? doubt;
  if (unclear !== undefined) return ask(unclear);

  if (reason) inquiry.say(['design', schedule.draws ? 'draws' : 'hold'], reason);
  if (chances) {
    const whose = logged?.of === 'given' ? 'the arm that it was given' : 'treatment';
    inquiry.say(
      ['design'],
      `${quote(chances.name)} gives each unit's own chance of ${whose}. ${CONFIRM}`,
    );
    return { design: { type: 'logged', of: logged?.of, ...schedule }, drawMarker, fields };
  }
  if (size) {
    inquiry.say(
      ['design'],
      `${several ? 'All' : 'Both'} arms come equally often in every ${size} draws. ${CONFIRM}`,
    );
    const by = cluster && 'cluster';
    return { design: { type: 'blocks', size, by, ...schedule }, cluster, drawMarker };
  }
  if (strata) {
    const { column, treated } = strata;
    const each = `${treated} of the units with one ${quote(column.name)}`;
    inquiry.say(['design'], `Each draw treats exactly ${each}. ${CONFIRM}`);
    return {
      design: { type: 'stratified', treated: dividedTotal(treated, draws, several), ...schedule },
      stratum: column,
      drawMarker,
    };
  }
  const treated = cluster || eligible ? null : constantCount(draws);
  if (treated !== null) {
    inquiry.say(['design'], `Each draw treats exactly ${treated} of the units. ${CONFIRM}`);
    return {
      design: { type: 'complete', treated: dividedTotal(treated, draws, several), ...schedule },
      drawMarker,
    };
  }
  const shared =
    cluster === 'all' ? 'All units' : cluster && `Units with one ${quote(cluster.name)}`;
  const evidence = logged
    ? `${quote(logged.column.name)} gives the probability`
    : `${(100 * share).toFixed(1)}% of ${tosses.length.toLocaleString('en')} draws are treated`;
  const seen = `${shared ? `${shared} switch together, and ` : ''}${evidence}.`;
  const probability = !logged?.ramp
    ? roundChance(tosses, several)
    : isRamp
      ? logged.ramp
      : logged.ramp[0].value;
  if (probability === undefined) return ask(`${seen} That does not show the probability.`);
  inquiry.say(['design'], `${seen} ${CONFIRM}`);
  const design = { type: cluster ? 'cluster' : 'bernoulli', probability, ...schedule };
  return { design, cluster, drawMarker, fields };
}

function constantCount(draws: readonly SampledAssignment[]): number | null {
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
  cells: readonly SampledAssignment[],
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
  const chanceOf = (passes: (after: SampledAssignment) => boolean): number =>
    (steps.filter(([, after]) => passes(after)).length / steps.length) ** switches.length;

  for (const drawMarker of others.filter((column) => column.distinct === 2)) {
    const marked = ({ row }: SampledAssignment): boolean => isTrue(drawMarker.text(row));
    if (!switches.every(marked) || chanceOf(marked) > CHANCE) continue;
    const draws = new Set([first, ...cells.filter(marked).map(({ time }) => time)]);
    // A draw is made for all units at once.
    if (cells.some((cell) => cell.time > first && marked(cell) !== draws.has(cell.time))) continue;
    const reason = `Arms change only where ${quote(drawMarker.name)} is true.`;
    return { draws: [...draws], drawMarker, reason };
  }
  const hold = greatestCommonDivisor(switches.map(({ time }) => time - first));
  const isDraw = ({ time }: SampledAssignment): boolean => (time - first) % hold === 0;
  const sign = `Arms change only every ${hold} periods`;
  if (occasions > 2 && chanceOf(isDraw) < CHANCE) return { hold, reason: `${sign}.` };
  if (occasions <= 2 || chanceOf(isDraw) > DOUBT) return {};
  return { doubt: `${sign}, which may be chance, or hold: ${hold}.` };
}
