/** The units that join an experiment after it has begun. */
import { quote } from '../../events/rejection.js';
import { tidyName } from '../../events/values/names.js';
import { groupBy } from '../../experiment/group-by.js';
import type { Panel } from '../findings.js';
import { isNone, refuseAnswer, type Inquiry, type Open } from '../inquiry.js';
import { CHANCE, stepsOf, treatedShare, type SampledAssignment } from '../sample/timeline.js';

/** Fewer periods of control than this are no sign of anything. */
const SHORTEST_RUN = 4;

/** The first period of each, by its name. */
export type Joins = ReadonlyMap<string, number | Open>;

/** `cells` are numbered as the draft numbers periods. Those from before a unit joins are left out. */
export function guessJoins(
  cells: readonly SampledAssignment[],
  { unit, whole }: Panel,
  inquiry: Inquiry,
): { joins: Joins; cells: readonly SampledAssignment[] } {
  const joins = new Map<string, number | Open>();
  if (unit === undefined) return { joins, cells };
  const nameOf = unit.reader(tidyName);
  const units = [...groupBy(cells, ({ row }) => nameOf(row))];
  const periods = [...new Set(cells.map(({ time }) => time))];
  const ranks = new Map(periods.map((period, rank) => [period, rank]));
  const missed = (own: readonly SampledAssignment[]): number => ranks.get(own[0].time) ?? 0;
  // Where assignments have gaps, a late first one is just one more.
  const possible = units.reduce((sum, [, own]) => sum + periods.length - missed(own), 0);
  const isComplete = whole && cells.length >= 0.98 * possible;

  const share = treatedShare(cells);
  const fromControl = stepsOf(cells, unit).filter(([before]) => !before.treated);
  const staysControl = 1 - treatedShare(fromControl.map(([, after]) => after));
  const begins = new Map<string, number>();
  for (const [name, own] of units) {
    const key = `units.${name}.from`;
    const answer = inquiry.answer(key);
    // A unit that is not yet in the experiment is often logged as control.
    const run = own.findIndex(({ treated }) => treated);
    const since = treatedShare(own.slice(run));
    const chance = staysControl ** run * units.length;
    const isDrawnSince = run >= SHORTEST_RUN && since > share / 2 && since < 1;
    const sign = isDrawnSince && `${quote(name)} is first treated in period ${own[run].time}`;
    if (answer !== undefined) {
      if (isNone(answer)) continue;
      if (!/^-?\d+$/.test(answer)) refuseAnswer(key, answer, "a period's number, or none");
      joins.set(name, Number(answer));
      begins.set(name, Number(answer));
    } else if (sign && chance < CHANCE) {
      const question = `${sign}, later than coins would have it. In which period did it join? If it was there from the start, the answer is none.`;
      joins.set(name, inquiry.ask(key, question));
      begins.set(name, own[run].time);
    } else if (isComplete && missed(own) >= 2) joins.set(name, own[0].time);
    else if (sign && run >= own.length / 2 && units.length <= 10) {
      inquiry.say(['units'], `${sign}. The events cannot show whether it joined late.`);
    }
  }
  const isIn = ({ row, time }: SampledAssignment): boolean =>
    time >= (begins.get(nameOf(row)) ?? -Infinity);
  return { joins, cells: begins.size > 0 ? cells.filter(isIn) : cells };
}
