/** Sets proposals against the configuration that they would change. */
import { isDeepStrictEqual } from 'node:util';
import { assertEstimable } from '../../estimators/overlap/diagnosis.js';
import { hasIndependentCoins } from '../../experiment/coins.js';
import type { Experiment } from '../../experiment/experiment.js';
import { DesignError } from '../../experiment/input-error.js';
import { numbered } from '../../experiment/memo.js';
import { type Proposal, withProposal } from './proposals.js';

export interface RefusedProposal extends Proposal {
  readonly reason: string;
}

/**
 * Adds the design as configured, in the place of its twin if it has one, and sets aside the
 * proposals that would not load. A family is refused only if all its holds are.
 */
export function sift(
  experiment: Experiment,
  proposed: readonly Proposal[][],
  judged: number,
): { families: Proposal[][]; refused: RefusedProposal[] } {
  const { design, units, contrasts } = experiment;
  const estimator = contrasts[judged].assume ?? 'exact';
  const configured: Proposal = { partition: null, design, estimator };
  const clusterOf = numbered(units.map((unit, at) => unit.cluster ?? at));
  const isTwin = (each: Proposal): boolean =>
    each.estimator === estimator &&
    isDeepStrictEqual(each.design, design) &&
    (each.partition?.kind === 'units' || isDeepStrictEqual(each.partition?.clusterOf, clusterOf));

  const [families, refused]: [Proposal[][], RefusedProposal[]] = [[], []];
  for (const family of proposed) {
    const faults = family.map((each) => faultOf(withProposal(experiment, each, judged)));
    const sound = family.filter((_, at) => faults[at] === null);
    if (sound.length > 0) families.push(sound.map((each) => (isTwin(each) ? configured : each)));
    else refused.push({ ...family[0], reason: faults[0] ?? '' });
  }
  if (!families.flat().includes(configured)) families.push([configured]);
  return { families, refused };
}

function faultOf(experiment: Experiment): string | null {
  const assuming = experiment.contrasts.find(({ assume }) => assume);
  if (assuming && !hasIndependentCoins(experiment.design, experiment.carryover)) {
    return `contrast "${assuming.id}" assumes additivity, which needs independent coins`;
  }
  try {
    assertEstimable(experiment);
    return null;
  } catch (error) {
    if (!(error instanceof DesignError)) throw error;
    return error.fault;
  }
}
