/** Says where the unseen volume lies, and what would help. */
import { hasIndependentCoins, sharesCoins } from '../../experiment/coins.js';
import type { Contrast, Experiment } from '../../experiment/experiment.js';
import { isTotal } from '../../experiment/exposure.js';
import type { Model } from '../../experiment/model.js';
import { TREATED_SIDE, type ExposureProbabilities } from '../../experiment/probabilities.js';
import { quoted } from '../checks/wording.js';
import { overlapOf } from './overlap.js';
import { meanSize, type Unseen } from './unseen.js';
import type { Volumes } from './volumes.js';

const MOST_NAMED = 5;

/** Such as "34% of the volume of orders". */
export function describeShare({ share }: Unseen, metric: string): string {
  return `${Math.round(100 * share)}% of the volume of ${metric}`;
}

export function describeSide({ side }: Unseen): string {
  return `the ${side === TREATED_SIDE ? 'treated' : 'control'} exposure`;
}

/** The units, those with the most unseen volume first, and the remedies. */
export function describeUnseen(
  model: Model,
  probabilities: ExposureProbabilities,
  { means }: Volumes,
  { side, share, seenSize }: Unseen,
): string {
  const { units, interference, design } = model.experiment;
  const { rates, members, population } = overlapOf(model, probabilities);
  const typical = meanSize(means, members);
  const beyond = rates[side].map(
    (rate, unit) => members[unit] * (means[unit] / typical - seenSize * rate),
  );
  const seldom = [...units.keys()].filter((unit) => beyond[unit] > 0);
  // These rates are means over the run, so what they do not explain lies in some of its periods.
  const explained = seldom.reduce((sum, unit) => sum + beyond[unit], 0) / population;
  const isRamped = 'probability' in design && design.probability.length > 1;
  if (seldom.length === 0 || (isRamped && explained < share / 2)) {
    return (
      'It lies in the periods in which that exposure is rarest, as at the start of a ramp. ' +
      'Leave those out with periods.exclude, or run for more periods.'
    );
  }
  seldom.sort((a, b) => beyond[b] - beyond[a]);
  const names = seldom.slice(0, MOST_NAMED).map((unit) => quoted(units[unit].id));
  const more = seldom.length > names.length ? ` and ${seldom.length - names.length} more` : '';
  const redesign =
    interference.type === 'none' || probabilities.contrast.assume
      ? 'draw more often, with a share of treated units closer to a half'
      : sharesCoins(design)
        ? 'redraw the clusters so that each such unit is in one with all its neighbours'
        : 'assign each such unit together with its neighbours, in a cluster design';
  return [
    `It lies in ${names.join(', ')}${more}. To learn the effect there, ${redesign}; ` +
      'to judge the other units alone, give the contrast a segment without them.',
    ...additiveAdvice(model.experiment, probabilities.contrast),
  ].join(' ');
}

/** One sentence, where the additive estimator could stand in for a contrast's exact one. */
export function additiveAdvice(
  { design, interference, carryover }: Experiment,
  contrast: Contrast,
): string[] {
  const hasSeveralCoins = interference.type !== 'none' || carryover > 0;
  return hasSeveralCoins &&
    !contrast.assume &&
    isTotal(contrast) &&
    hasIndependentCoins(design, carryover)
    ? [
        'If effects add up, with no threshold or saturation, `assume: additive` on the contrast ' +
          'uses every unit in every period.',
      ]
    : [];
}
