import { counted } from '../../experiment/counted.js';
import { DAY } from '../../experiment/durations.js';
import type { Experiment } from '../../experiment/experiment.js';
import { rosterOf } from '../../experiment/roster.js';
import { describePeriod } from '../../experiment/timeline.js';
import { totalOf } from '../vector.js';
import { countsOf } from './missing-data.js';
import type { Rule } from './running-check.js';
import { quoted } from './wording.js';

/** An outcome that never had fewer events in a period does not fall silent by chance. */
const BUSY = 20;
/** The quietest period is sought over at least a day, so that closing hours are among them. */
const FEWEST_PERIODS = 24;

/** Among fewer units than this, one that leaves may take all the traffic with it. */
const MANY_UNITS = 50;

interface Flow {
  /** The units that had left when the learning began. */
  readonly left: number;
  readonly periods: number;
  /** The fewest events in a period, outages aside. */
  readonly fewest: number;
  readonly outages: number;
  readonly first: { readonly period: number; readonly fewestBefore: number } | null;
}

/** Did a busy outcome fall silent? Its sums and counts then read as 0, and dilute the effect. */
export function missingOutcomes(experiment: Experiment): Rule<readonly Flow[]> {
  const { outcomes, periods } = experiment;
  const learning = Math.max(FEWEST_PERIODS, DAY / (periods.length ?? DAY));

  const roster = rosterOf(experiment);

  function flowAfter(before: Flow, period: number, events: number): Flow {
    const left = roster.leftBy(period + 1);
    const isStale = left > before.left && roster.sizeAt(period + 1) < MANY_UNITS;
    const flow = isStale ? { ...before, left, periods: 0, fewest: Infinity } : before;
    if (events > 0 || flow.periods < learning || flow.fewest < BUSY) {
      return { ...flow, periods: flow.periods + 1, fewest: Math.min(flow.fewest, events) };
    }
    const first = flow.first ?? { period, fewestBefore: flow.fewest };
    return { ...flow, outages: flow.outages + 1, first };
  }

  return {
    id: 'missing-outcomes',
    start: outcomes.map(() => ({ left: 0, periods: 0, fewest: Infinity, outages: 0, first: null })),
    step: (flows, seen) =>
      flows.map((flow, at) =>
        seen.immature.has(outcomes[at])
          ? flow
          : flowAfter(flow, seen.cells.period, totalOf(countsOf(experiment, outcomes[at], seen))),
      ),
    describe(flows) {
      const silences = flows.flatMap(({ outages, first }, at) =>
        first === null
          ? []
          : `${quoted(outcomes[at])} has no event in ${counted(outages, 'period')}, first in ` +
            `${describePeriod(experiment, first.period)}, though each period before had at least ${first.fewestBefore}.`,
      );
      if (silences.length === 0) return { status: 'ok', message: 'No busy outcome fell silent.' };
      return {
        status: 'warning',
        message:
          `${silences.join(' ')} Sums and counts read as 0 there, which dilutes the effect. Look ` +
          'for an outage of the producer, and send the lost events: they revise the estimates.',
      };
    },
  };
}
