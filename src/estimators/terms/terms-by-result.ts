import type { Model } from '../../experiment/model.js';
import { additiveTerms } from '../additive/coin-terms.js';
import type { Adjusted } from '../forecast/adjustment.js';
import type { Vantage } from '../forecast/vantage.js';
import { exposureStates, type Assignments } from './exposed.js';
import { loggedProbabilities } from './logged-probabilities.js';
import { termsOf, type Terms } from './terms.js';

/** One metric in one period. */
export interface MetricPeriod {
  readonly events: number;
  /** In the order of `vantagesOf`. */
  readonly forecasts: readonly { readonly vantage: Vantage; readonly adjusted: Adjusted }[];
}

/** By metric, then by contrast. Null for a metric that is warming up, or not mature. */
export function termsByResult(
  model: Model,
  period: number,
  window: readonly Assignments[],
  byMetric: readonly (MetricPeriod | null)[],
): (Terms | null)[] {
  const byContrast = model.probabilities.map((contrast) => {
    const logged = loggedProbabilities(model, contrast, window);
    const probabilities = logged ?? contrast.at(period);
    const states = exposureStates(contrast, probabilities.eligible, window);
    return { contrast, probabilities, states, logged };
  });
  return byMetric.flatMap((metric) =>
    byContrast.map(({ contrast, probabilities, states, logged }) => {
      if (!metric) return null;
      const blindTo = contrast.contrast.assume ? 'coin' : 'exposure';
      const adjustedFor = (lag: number): Adjusted =>
        metric.forecasts.filter(
          ({ vantage }) => vantage.blindTo === blindTo && vantage.lag >= lag,
        )[0].adjusted;
      const oldest = adjustedFor(model.experiment.carryover);
      const terms = termsOf(period, probabilities, states, oldest, metric.events);
      if (blindTo === 'coin') return additiveTerms(model, contrast, terms, window, adjustedFor);
      return logged ? { ...terms, logged: logged.draws } : terms;
    }),
  );
}
