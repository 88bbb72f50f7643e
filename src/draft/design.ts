import { foldName, DEFAULT_ARMS } from '../events/names.js';
import { quote } from '../events/rejection.js';
import type { ConfigInput } from '../config/schema/config.js';
import type { Say } from './guesses.js';
import type { Column } from './sample.js';
import {
  greatestCommonDivisor,
  isAttribute,
  isSwitch,
  stepsOf,
  switchesTogether,
} from './timeline.js';
import { CHANCE, type Assignment } from './timeline.js';

type Design = ConfigInput['experiments'][number]['design'];

/** Fewer switches or periods than this could show a pattern by chance. */
const ENOUGH = 12;
const ROUND_PROBABILITIES = [[0.5], [0.1, 0.2, 0.25, 0.3, 0.4, 0.6, 0.7, 0.75, 0.8, 0.9]];

export interface DesignGuess {
  readonly design: Design;
  /** The column of clusters; `all` if the units form one. */
  readonly cluster?: Column | 'all';
  /** The column that marks the periods with a new draw. */
  readonly drawMarker?: Column;
}

/** `cells` holds one assignment for each unit and period, in order of period. */
export function guessDesign(
  cells: readonly Assignment[],
  unit: Column | undefined,
  others: readonly Column[],
  say: Say,
): DesignGuess {
  if (cells.length === 0) {
    say(['design'], 'The file has no arms, so this design is only a proposal.');
    return { design: { type: 'bernoulli', probability: 0.5 } };
  }
  const { drawMarker, ...schedule } = guessSchedule(cells, unit, others, say);
  const drawn = new Set(schedule.draws);
  const isDrawn = ({ time }: Assignment): boolean =>
    schedule.draws ? drawn.has(time) : (time - cells[0].time) % (schedule.hold ?? 1) === 0;
  const draws = cells.filter(isDrawn);
  const confirm = 'Enter the design that was really used: the estimates are only right under it.';

  const share = treatedShare(draws);
  const together = (column?: Column): boolean => switchesTogether(stepsOf(draws, column), share);
  const cluster = together()
    ? 'all'
    : others
        .filter((column) => isAttribute(column, unit, cells))
        .sort((a, b) => a.distinct - b.distinct)
        .find(together);
  const treated = cluster ? null : constantCount(draws);
  if (treated !== null) {
    say(['design'], `Each draw treats exactly ${treated} of the units. ${confirm}`);
    return { design: { type: 'complete', treated, ...schedule }, drawMarker };
  }
  const coinOf = cluster === 'all' ? undefined : (cluster ?? unit);
  const coins = new Set(draws.map(({ row, time }) => `${time} ${coinOf?.code(row)}`)).size;
  const shared =
    cluster === 'all' ? 'All units' : cluster && `Units with one ${quote(cluster.name)}`;
  say(
    ['design'],
    `${shared ? `${shared} switch together, and ` : ''}${(100 * share).toFixed(1)}% of ` +
      `${coins.toLocaleString('en')} draws are treated. ${confirm}`,
  );
  const probability = roundProbability(share, coins);
  const design = { type: cluster ? 'cluster' : 'bernoulli', probability, ...schedule } as Design;
  return { design, cluster, drawMarker };
}

function treatedShare(assignments: readonly Assignment[]): number {
  return assignments.filter(({ treated }) => treated).length / assignments.length;
}

/** The roundest probability that could well have given this share. */
function roundProbability(share: number, coins: number): number {
  const error = (value: number): number =>
    Math.abs(value - share) / Math.sqrt((value * (1 - value)) / coins);
  for (const tier of ROUND_PROBABILITIES) {
    const best = tier.reduce((a, b) => (error(b) < error(a) ? b : a));
    if (error(best) < 3) return best;
  }
  return Math.min(0.99, Math.max(0.01, Number(share.toFixed(2))));
}

function constantCount(draws: readonly Assignment[]): number | null {
  const byPeriod = new Map<number, { treated: number; units: number }>();
  for (const { time, treated } of draws) {
    const tally = byPeriod.get(time) ?? { treated: 0, units: 0 };
    byPeriod.set(time, { treated: tally.treated + Number(treated), units: tally.units + 1 });
  }
  const [{ treated, units }, ...rest] = byPeriod.values();
  const constant = rest.every((tally) => tally.treated === treated && tally.units === units);
  return constant && byPeriod.size >= ENOUGH && treated > 0 && treated < units ? treated : null;
}

function guessSchedule(
  cells: readonly Assignment[],
  unit: Column | undefined,
  others: readonly Column[],
  say: Say,
): { hold?: number; draws?: number[]; drawMarker?: Column } {
  const first = cells[0].time;
  const steps = stepsOf(cells, unit).filter(([before, after]) => after.time === before.time + 1);
  const switches = steps.filter(isSwitch).map(([, after]) => after);
  if (switches.length === 0 && steps.length >= 4 * ENOUGH) {
    say(['design', 'draws'], 'No unit ever switches, so there is one draw.');
    return { draws: [first] };
  }

  if (switches.length < ENOUGH / 2) return {};
  /** Whether it can be chance that all switches fall into this share of the periods. */
  const couldBeChance = (share: number): boolean => share ** switches.length > CHANCE;

  for (const drawMarker of others.filter((column) => column.distinct === 2)) {
    const marked = ({ row }: Assignment): boolean =>
      DEFAULT_ARMS.treated.includes(foldName(drawMarker.values[drawMarker.code(row)]));
    const share = steps.filter(([, after]) => marked(after)).length / steps.length;
    if (!switches.every(marked) || couldBeChance(share)) continue;
    const draws = new Set([first, ...cells.filter(marked).map(({ time }) => time)]);
    // A draw is made for all units at once.
    if (cells.some((cell) => cell.time > first && marked(cell) !== draws.has(cell.time))) continue;
    say(['design', 'draws'], `Arms change only where ${quote(drawMarker.name)} is true.`);
    return { draws: [...draws], drawMarker };
  }
  const hold = greatestCommonDivisor(switches.map(({ time }) => time - first));
  if (couldBeChance(1 / hold)) return {};
  say(['design', 'hold'], `Arms change only every ${hold} periods.`);
  return { hold };
}
