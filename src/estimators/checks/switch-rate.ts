import { armIndexOf } from '../../experiment/arms.js';
import { isKnown } from '../../experiment/cells.js';
import { counted } from '../../experiment/counted.js';
import type { Experiment } from '../../experiment/experiment.js';
import { describePeriod } from '../../experiment/timeline.js';
import { isUnsettled } from './draw.js';
import {
  Coins,
  departure,
  type Evidence,
  NO_EVIDENCE,
  type CoinTotals,
  weigh,
} from './evidence.js';
import { Alarm, FALSE_ALARMS, type Rule } from './running-check.js';

interface Switches {
  /** The arms of the draw before. */
  readonly previous: Uint8Array | null;
  readonly evidence: Evidence;
}

const ADVICE = {
  many:
    'Look for arms that alternate, or that are rotated to keep them balanced. If each pair or run ' +
    'of periods has each arm equally often, in random order, set `design.type: blocks`.',
  few: 'Look for a draw that is kept for longer than design.hold says, or a seed that ignores the period.',
};

/** Do arms change from one draw to the next as often as independent draws would make them? */
export function switchRate(experiment: Experiment): Rule<Switches> {
  return {
    id: 'switch-rate',
    start: { previous: null, evidence: NO_EVIDENCE },
    step(state, { cells, draw }) {
      if (draw === null) return state;
      const { arms, chances } = draw;
      const { previous } = state;
      const coins = new Coins();
      for (let unit = 0; previous !== null && unit < arms.length; unit++) {
        if (!isKnown(arms[unit]) || !isKnown(previous[unit])) continue;
        const ofStaying = chances[armIndexOf(previous[unit])][unit];
        if (isUnsettled(ofStaying)) coins.add(arms[unit] === previous[unit] ? 0 : 1, 1 - ofStaying);
      }
      const evidence = weigh(state.evidence, coins, cells.period);
      const found = departure(evidence, FALSE_ALARMS.switchRate);
      if (found === null) return { previous: arms, evidence };
      return new Alarm(
        'failed',
        `The schedule is not random: too ${found.side} switches, as of ${describePeriod(experiment, cells.period)}. ` +
          `Since ${describePeriod(experiment, found.since)}, arms ${summarise(found)} ${ADVICE[found.side]}`,
      );
    },
    describe: ({ evidence }) => ({
      status: 'ok',
      message:
        evidence.count === 0 ? 'No chance to switch arms yet.' : `Arms ${summarise(evidence)}`,
    }),
  };
}

function summarise({ heads, expected, count }: CoinTotals): string {
  return (
    `switched at ${heads.toLocaleString('en')} of ${counted(count, 'chance')}; ` +
    `the design expects about ${Math.round(expected).toLocaleString('en')}.`
  );
}
