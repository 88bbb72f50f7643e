/** Chooses among proposals in two rounds: a glance at all, then a closer look at the best. */
import type { Proposal } from './proposals.js';

/** Each proposal's rough detectable effect, in so many runs with `effect` planted. */
export type Screener = (
  proposals: readonly Proposal[],
  runs: number,
  effect: number,
) => Promise<number[]>;

export interface Choice {
  /** Under the exact estimator. Null if no design gives a sequence. */
  readonly best: Proposal | null;
  /** Null unless it is clearly better. */
  readonly additive: Proposal | null;
  /** Each design at its best hold, those two at every hold, and the design as configured. */
  readonly shown: readonly Proposal[];
}

export const GLANCE_RUNS = 4;
/** For each estimator. */
export const MOST_CONTENDERS = 4;
/** A design that needs this many times the best one's effect at a glance will not catch up. */
const OUT_OF_REACH = 1.5;
/** A smaller gain may be the runs' own noise, and is not worth a change or an assumption. */
const CLEAR_GAIN = 1.05;

/** Each family is one design and estimator under several holds. */
export async function choose(
  families: readonly (readonly Proposal[])[],
  runs: number,
  screen: Screener,
): Promise<Choice> {
  const rank = async (proposals: Proposal[], runs: number, effect: number): Promise<Ranked[]> => {
    const needs = await screen(proposals, runs, effect);
    const favoured = (at: number): number => needs[at] / (proposals[at].partition ? 1 : CLEAR_GAIN);
    return proposals
      .map((proposal, at) => ({ proposal, need: favoured(at) }))
      .sort((a, b) => a.need - b.need || 0);
  };
  const glanced = await rank(families.flat(), GLANCE_RUNS, 0);
  const contenders = (['exact', 'additive'] as const).flatMap((estimator) =>
    under(estimator, glanced)
      .filter(({ need }, at, [best]) => at < MOST_CONTENDERS && need <= OUT_OF_REACH * best.need)
      .map(({ proposal }) => proposal),
  );
  // An effect adds noise of its own, so all now face one of the size that is at stake.
  const close = await rank(contenders, runs, glanced[0].need);
  const [best, additive] = [under('exact', close).at(0), under('additive', close).at(0)];
  const isBetter = additive && CLEAR_GAIN * additive.need < (best?.need ?? Infinity);
  const chosen = { best: best?.proposal ?? null, additive: isBetter ? additive.proposal : null };

  const order = [...close, ...glanced].map(({ proposal }) => proposal);
  const shown = families.flatMap((family) => {
    if (family.some((each) => each === chosen.best || each === chosen.additive)) return family;
    const leader = order.find((each) => family.includes(each));
    return family.filter((each) => each === leader || each.partition === null);
  });
  return { ...chosen, shown };
}

interface Ranked {
  readonly proposal: Proposal;
  readonly need: number;
}

function under(estimator: Proposal['estimator'], ranking: readonly Ranked[]): Ranked[] {
  return ranking.filter(
    ({ proposal, need }) => proposal.estimator === estimator && need < Infinity,
  );
}
