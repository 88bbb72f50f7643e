import type { Experiment } from './experiment.js';
import { ExposureProbabilities } from './probabilities.js';
import { Randomisation } from './randomisation.js';

/** All that follows from an experiment's configuration alone. It is built once, and shared. */
export class Model extends Randomisation {
  private static readonly built = new WeakMap<Experiment, Model>();

  /** By contrast. */
  readonly probabilities: readonly ExposureProbabilities[];

  private constructor(experiment: Experiment) {
    super(experiment);
    this.probabilities = experiment.contrasts.map((each) => new ExposureProbabilities(this, each));
  }

  static of(experiment: Experiment): Model {
    const model = Model.built.get(experiment) ?? new Model(experiment);
    Model.built.set(experiment, model);
    return model;
  }
}
