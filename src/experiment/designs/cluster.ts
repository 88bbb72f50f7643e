import type { Ramp, Unit } from '../experiment.js';
import { chancesOf } from '../ramp.js';
import type { Design } from './design.js';
import { twoStageDesign } from './two-stage.js';

/** A coin for each cluster: the two-stage design with a level for each arm, whose rates are 1 and 0. */
export function clusterDesign(units: readonly Unit[], probability: Ramp): Design {
  const arms = [...chancesOf(probability[0]).keys()];
  const levels = arms.map((level) => arms.map((arm) => Number(arm === level)));
  return { ...twoStageDesign(units, probability, levels), coupling: 'equal' };
}
