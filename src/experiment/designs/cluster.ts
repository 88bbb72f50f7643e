import type { Ramp, Unit } from '../experiment.js';
import type { Design } from './design.js';
import { twoStageDesign } from './two-stage.js';

/** A coin for each cluster: the two-stage design whose rates are 1 and 0. */
export function clusterDesign(units: readonly Unit[], probability: Ramp): Design {
  return { ...twoStageDesign(units, probability, 1, 0), coupling: 'equal' };
}
