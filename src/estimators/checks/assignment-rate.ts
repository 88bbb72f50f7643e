import { bitOf, partsOf } from '../../experiment/arms.js';
import { isKnown } from '../../experiment/cells.js';
import { sharesCoins, type CoinMap } from '../../experiment/coins.js';
import { counted } from '../../experiment/counted.js';
import type { Experiment } from '../../experiment/experiment.js';
import { describePeriod } from '../../experiment/timeline.js';
import { blockCoins, type Draw, testedArms } from './draw.js';
import {
  Coins,
  departure,
  type Evidence,
  NO_EVIDENCE,
  type CoinTotals,
  weigh,
} from './evidence.js';
import { Alarm, FALSE_ALARMS, type Rule } from './running-check.js';
import { armWord, inArm, otherArms, percent } from './wording.js';

interface RateTest {
  readonly arm: number;
  readonly subject: string;
  readonly setting: string;
  coins(draw: Draw): Coins;
}

const SETTINGS: Partial<Record<Experiment['design']['type'], string>> = {
  complete: 'design.treated',
  stratified: 'design.treated',
  blocks: 'design.size',
  logged: 'fields.probability, design.of and fields.eligible',
};

/** Is each arm as frequent as the design says? */
export function assignmentRate(experiment: Experiment, blocks: CoinMap): Rule<readonly Evidence[]> {
  const arms = testedArms(experiment);
  const tests = arms.flatMap((arm) => rateTests(experiment, blocks, arm));
  // Under a fixed total, `missing-assignments` tests the rate too, and takes half of the budget.
  const alpha =
    FALSE_ALARMS.assignmentRate / (experiment.design.type === 'complete' ? 2 : 1) / tests.length;
  return {
    id: 'assignment-rate',
    start: tests.map(() => NO_EVIDENCE),
    step(before, { cells, draw }) {
      if (draw === null) return before;
      const after = tests.map((test, index) =>
        weigh(before[index], test.coins(draw), cells.period),
      );
      for (const [index, { arm, subject, setting }] of tests.entries()) {
        const found = departure(after[index], alpha);
        if (found === null) continue;
        const lost =
          found.side === 'many'
            ? otherArms(experiment, arm)
            : `the ${armWord(experiment, arm)} arm`;
        return new Alarm(
          'failed',
          `Too ${found.side} ${subject} were ${inArm(experiment, arm)} to be chance, as of ${describePeriod(experiment, cells.period)}. ` +
            `Since ${describePeriod(experiment, found.since)}, the ${summarise(experiment, arm, found)} Compare the assigning service with ${setting}, and look ` +
            `for lost assignment events of ${lost}.`,
        );
      }
      return after;
    },
    describe(all) {
      const overall = (arm: number): Evidence => all[tests.findIndex((test) => test.arm === arm)];
      const shares = arms.map((arm) => `The ${summarise(experiment, arm, overall(arm))}`);
      return {
        status: 'ok',
        message: all[0].count === 0 ? 'No assignments yet.' : shares.join(' '),
      };
    },
  };
}

function summarise(
  experiment: Experiment,
  arm: number,
  { heads, expected, count }: CoinTotals,
): string {
  return (
    `${armWord(experiment, arm)} share is ${percent(heads, count)} over ${counted(count, 'assignment')}; ` +
    `the design expects ${percent(expected, count)}.`
  );
}

function rateTests({ design }: Experiment, blocks: CoinMap, arm: number): RateTest[] {
  const overall: RateTest = {
    arm,
    subject: sharesCoins(design) ? 'clusters' : 'units',
    setting: SETTINGS[design.type] ?? 'design.probability',
    coins: (draw) => blockCoins(draw, arm, blocks, 'equal'),
  };
  if (design.type !== 'two-stage' && design.type !== 'logged') return [overall];
  const isLogged = design.type === 'logged';
  const ratesIn = (stage: 'high' | 'low'): number[] =>
    isLogged ? [] : partsOf(1, design[stage], design.byArm?.[stage]);
  // An arm such as control is likelier in a low cluster.
  const isReversed = ratesIn('high')[arm] < ratesIn('low')[arm];
  const stageOf = (level: string): string => ((level === 'high') === isReversed ? 'low' : 'high');
  // Wrong high and low rates can cancel in the overall share, so each has a test of its own.
  const stages = (['high', 'low'] as const).map((level): RateTest => ({
    arm,
    subject: isLogged
      ? `units with a ${level} chance`
      : `units in clusters that look ${stageOf(level)}`,
    setting: isLogged ? overall.setting : `design.${stageOf(level)}`,
    coins({ arms, baseRateOf, chances: { [arm]: chances } }) {
      const coins = new Coins();
      for (let unit = 0; unit < arms.length; unit++) {
        const middle = isLogged ? 0.5 : baseRateOf(unit, arm);
        if (!isKnown(arms[unit]) || (chances[unit] >= middle ? 'high' : 'low') !== level) continue;
        coins.add(arms[unit] === bitOf(arm) ? 1 : 0, chances[unit]);
      }
      return coins;
    },
  }));
  return [overall, ...stages];
}
