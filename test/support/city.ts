import { parseConfig } from '../../src/config/parse.js';
import type { Experiment } from '../../src/experiment/experiment.js';
import { citySettings } from '../../src/simulation/city.js';

export function cityExperiment(
  zones: number,
  overrides: Readonly<Record<string, unknown>> = {},
): Experiment {
  return parseConfig({ experiments: [citySettings(zones, overrides)] }).experiments[0];
}
