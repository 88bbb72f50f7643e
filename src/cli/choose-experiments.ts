import type { Config } from '../config/config.js';
import { quote, quoteSome } from '../events/rejection.js';
import type { Experiment } from '../experiment/experiment.js';
import { InputError } from '../experiment/input-error.js';

/** The experiment that `--experiment` names, or else all. */
export function chooseExperiments({ experiments }: Config, id?: string): readonly Experiment[] {
  const chosen = experiments.filter((experiment) => id === undefined || experiment.id === id);
  if (id === undefined || chosen.length > 0) return chosen;
  const known = quoteSome(experiments.map((experiment) => experiment.id)) || 'none';
  throw new InputError(`there is no experiment ${quote(id)}: the configuration has ${known}`);
}
