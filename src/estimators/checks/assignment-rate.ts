import { isKnown, TREATED } from '../../experiment/cells.js';
import { sharesCoins } from '../../experiment/coins.js';
import type { Experiment } from '../../experiment/experiment.js';
import { type Blocks, blockCoins, type Draw } from './draw.js';
import { Coins, departure, type Evidence, NO_EVIDENCE, type Totals, weigh } from './evidence.js';
import { Alarm, FALSE_ALARMS, type Rule } from './running-check.js';
import { counted, percent } from './wording.js';

interface RateTest {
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

/** Is treatment as frequent as the design says? */
export function assignmentRate(experiment: Experiment, blocks: Blocks): Rule<readonly Evidence[]> {
  const tests = rateTests(experiment, blocks);
  // Under a fixed total, `missing-assignments` tests the rate too, and takes half of the budget.
  const alpha =
    FALSE_ALARMS.assignmentRate / (experiment.design.type === 'complete' ? 2 : tests.length);
  return {
    id: 'assignment-rate',
    start: tests.map(() => NO_EVIDENCE),
    step(before, { cells, draw }) {
      if (draw === null) return before;
      const after = tests.map((test, index) =>
        weigh(before[index], test.coins(draw), cells.period),
      );
      for (const [index, { subject, setting }] of tests.entries()) {
        const found = departure(after[index], alpha);
        if (found === null) continue;
        return new Alarm(
          'failed',
          `Too ${found.side} ${subject} were treated to be chance, as of period ${cells.period}. ` +
            `Since period ${found.since}, the ${summarise(found)} Compare the assigning service with ${setting}, and look ` +
            `for lost assignment events of the ${found.side === 'many' ? 'control' : 'treated'} arm.`,
        );
      }
      return after;
    },
    describe: ([overall]) => ({
      status: 'ok',
      message: overall.count === 0 ? 'No assignments yet.' : `The ${summarise(overall)}`,
    }),
  };
}

function summarise({ heads, expected, count }: Totals): string {
  return (
    `treated share is ${percent(heads, count)} over ${counted(count, 'assignment')}; ` +
    `the design expects ${percent(expected, count)}.`
  );
}

function rateTests({ design }: Experiment, blocks: Blocks): RateTest[] {
  const overall: RateTest = {
    subject: sharesCoins(design) ? 'clusters' : 'units',
    setting: SETTINGS[design.type] ?? 'design.probability',
    coins: (draw) => blockCoins(draw, blocks, 'equal'),
  };
  const isLogged = design.type === 'logged';
  if (design.type !== 'two-stage' && !isLogged) return [overall];
  // Wrong high and low rates can cancel in the overall share, so each has a test of its own.
  const stages = (['high', 'low'] as const).map((level): RateTest => ({
    subject: isLogged ? `units with a ${level} chance` : `units in clusters that look ${level}`,
    setting: isLogged ? overall.setting : `design.${level}`,
    coins({ arms, baseRateOf, chances }) {
      const coins = new Coins();
      for (let unit = 0; unit < arms.length; unit++) {
        const middle = isLogged ? 0.5 : baseRateOf(unit);
        if (!isKnown(arms[unit]) || (chances[unit] >= middle ? 'high' : 'low') !== level) continue;
        coins.add(arms[unit] === TREATED ? 1 : 0, chances[unit]);
      }
      return coins;
    },
  }));
  return [overall, ...stages];
}
