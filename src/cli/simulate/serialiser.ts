/** Writes simulated events so that the configuration reads them back as the cells they came from. */
import type { Config } from '../../config/config.js';
import { hasSources, namesOf, sourcesOf } from '../../events/mapping/sources.js';
import { quote } from '../../events/rejection.js';
import { outcomeRulesOf, type OutcomeRules } from '../../events/rules.js';
import { FIELD_NAMES } from '../../events/settings.js';
import type { Experiment } from '../../experiment/experiment.js';
import { InputError } from '../../experiment/input-error.js';
import type { SimulatedEvent } from '../../simulation/events.js';

function refuse(cause: string): never {
  throw new InputError(
    `simulate cannot write events for ${cause}. Give it a copy of the configuration without that.`,
  );
}

/** By name. Anything that would make the estimate differ from the truth that is printed is refused. */
function outcomesOf(experiment: Experiment): Map<unknown, OutcomeRules> {
  const outcomes = outcomeRulesOf(experiment);
  for (const { from, where, cap, index } of outcomes) {
    if (where || cap) refuse(`a metric with ${where ? 'where' : 'cap'}, as on ${quote(from)}`);
    if (outcomes.findIndex((other) => other.from === from) !== index) {
      refuse(`metrics that read ${quote(from)} with different settings`);
    }
  }
  return new Map(outcomes.map((rules) => [rules.name, rules]));
}

export function serialiser(
  config: Config,
  experiments: readonly Experiment[],
): (event: SimulatedEvent) => string {
  if (hasSources(config)) refuse('sources');
  const outcomes = new Map<unknown, Map<unknown, OutcomeRules>>(
    experiments.map((each) => [each.id, outcomesOf(each)]),
  );
  const keys = FIELD_NAMES.flatMap((name) =>
    namesOf(name, config.fields, sourcesOf(config)[0])
      .slice(0, 1)
      .map((key) => [key, name]),
  );
  const { probability = 'probability' } = sourcesOf(config)[0].fields;
  if (probability !== false) keys.push([probability, 'probability']);
  return (event) => {
    const { from, scale = 1 } = outcomes.get(event.experiment)?.get(event.metric) ?? {};
    const written: SimulatedEvent =
      from === undefined ? event : { ...event, metric: from, value: Number(event.value) / scale };
    return JSON.stringify(Object.fromEntries(keys.map(([key, name]) => [key, written[name]])));
  };
}
