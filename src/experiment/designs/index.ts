import { armCountOf, partsOf } from '../arms.js';
import type { Experiment } from '../experiment.js';
import { rosterOf } from '../roster.js';
import { bernoulliDesign } from './bernoulli.js';
import { blocksDesign } from './blocks.js';
import { clusterDesign } from './cluster.js';
import { completeDesign } from './complete.js';
import type { Design } from './design.js';
import { loggedDesign } from './logged.js';
import { stratifiedDesign } from './stratified.js';
import { twoStageDesign } from './two-stage.js';

export function designOf(experiment: Experiment): Design {
  const { design, units } = experiment;
  switch (design.type) {
    case 'bernoulli':
      return bernoulliDesign(units, design.probability);
    case 'cluster':
      return clusterDesign(units, design.probability);
    case 'two-stage':
      return twoStageDesign(units, design.probability, [
        partsOf(1, design.low, design.byArm?.low),
        partsOf(1, design.high, design.byArm?.high),
      ]);
    case 'complete':
      return completeDesign(units, design, rosterOf(experiment));
    case 'logged':
      return loggedDesign(units, armCountOf(experiment));
    case 'stratified':
      return stratifiedDesign(units, design, rosterOf(experiment));
    case 'blocks':
      return blocksDesign(experiment, design.size, design.by);
  }
}
