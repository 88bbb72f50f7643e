import { dependenceLevels, type Level } from './dependence.js';
import type { Design, Law } from './designs/design.js';
import { designOf } from './designs/index.js';
import type { Experiment } from './experiment.js';
import { LinkShapes } from './link-shapes.js';
import { memo } from './memo.js';
import { neighbourhoodsOf, type Neighbourhoods } from './neighbourhoods.js';
import { ExposureProbabilities } from './probabilities.js';
import { Shapes } from './shapes.js';

/** All that follows from an experiment's configuration alone. It is built once, and shared. */
export class Model {
  private static readonly built = new WeakMap<Experiment, Model>();

  readonly design: Design;
  readonly neighbourhoods: Neighbourhoods;
  readonly shapes: Shapes;
  readonly levels: readonly Level[];
  readonly linkShapes: LinkShapes;
  /** By contrast. */
  readonly probabilities: readonly ExposureProbabilities[];
  private readonly laws = new Map<number, Law>();

  private constructor(readonly experiment: Experiment) {
    this.design = designOf(experiment);
    this.neighbourhoods = neighbourhoodsOf(experiment);
    this.shapes = new Shapes(this.neighbourhoods, this.design.blockOf);
    this.levels = dependenceLevels(this.design, this.neighbourhoods, this.shapes);
    this.linkShapes = new LinkShapes(this.levels, this.shapes);
    this.probabilities = experiment.contrasts.map((each) => new ExposureProbabilities(this, each));
  }

  static of(experiment: Experiment): Model {
    const model = Model.built.get(experiment) ?? new Model(experiment);
    Model.built.set(experiment, model);
    return model;
  }

  law(parameter: number): Law {
    return memo(this.laws, parameter, () => this.design.law(parameter));
  }

  /**
   * The index of the level that links strongly dependent units. A fixed total ties all units, but
   * only faintly those whose reaches do not meet.
   */
  get strongLevel(): number {
    return this.design.coupling === 'fixed-total' ? 1 : 0;
  }
}
