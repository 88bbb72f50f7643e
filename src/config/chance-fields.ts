import type { EventSettings } from '../events/settings.js';
import { foldName } from '../events/values/names.js';
import type { Experiment } from '../experiment/experiment.js';
import { requireAdditive } from './contrasts.js';
import { refuse, type KeyPath } from './problem.js';

/** Tells the design of `fields.eligible`. A design that would pass over it in silence is refused. */
export function withChanceFields(
  experiment: Experiment,
  { sources = [] }: Pick<EventSettings, 'sources'>,
  at: KeyPath,
): Experiment {
  const { id, design } = experiment;
  const isRead = sources.some(
    ({ fields, set }) => fields.eligible && foldName(String(set.experiment ?? id)) === foldName(id),
  );
  if (!isRead || design.type === 'logged') return experiment;
  if (design.type !== 'bernoulli') {
    refuse(
      [...at, 'design', 'type'],
      'fields.eligible needs a bernoulli or logged design. If it is for another experiment, ' +
        'put it in a source with set: { experiment: ID }',
    );
  }
  const gated: Experiment = { ...experiment, design: { ...design, eligibility: true } };
  requireAdditive(gated, at);
  return gated;
}
