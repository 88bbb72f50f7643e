/** What a source's events do not say of themselves, and `set` must. */
import { quoteSome } from '../../events/rejection.js';
import { groupBy } from '../../experiment/group-by.js';
import { wordsOf } from '../sample/column.js';
import type { Inquiry } from '../inquiry.js';
import { describeKind, joinRole, type DraftSource } from './source.js';
import { valueColumns } from '../metrics/outcomes.js';

export function withConstants(sources: readonly DraftSource[], inquiry: Inquiry): DraftSource[] {
  const experiments = joinRole(sources, 'experiment')?.values ?? [];
  const wide = sources.filter(({ roles }) => !roles.metric);
  const byField = groupBy(wide.flatMap(valueColumns), ({ name }) => name);
  return sources.map((source) => {
    const { roles, typeField, table, topic } = source;
    if (roles.treatment && !roles.experiment && experiments.length > 1) {
      const question = `Which experiment are the assignments in ${describeKind(source)} for: ${quoteSome(experiments)}?`;
      const experiment =
        inquiry.answer('set.experiment') ?? inquiry.ask('set.experiment', question);
      return { ...source, set: { experiment } };
    }
    // The amounts of two topics or tables, such as orders and refunds, are not one outcome.
    const [value, ...more] = valueColumns(source);
    const origin = table?.name || topic;
    const isShared = value && more.length === 0 && (byField.get(value.name)?.length ?? 0) > 1;
    if (!isShared || !origin || typeField || roles.metric || roles.treatment) return source;
    const metric = wordsOf(`${origin} ${value.name}`).join('_');
    return { ...source, roles: { ...roles, value }, set: { metric } };
  });
}
