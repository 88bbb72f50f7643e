/** Says why an event, or a part of it, was of no use. */
import { quote, quoteSome, Rejection } from '../rejection.js';
import type { OutcomeRules } from '../rules.js';
import { FIELD_NAMES, type Fields } from '../settings.js';
import type { Name } from '../values/names.js';
import type { Route } from './route.js';
import type { RoutedEvent, FailedPart } from './routed-event.js';

function outcomesOf(routes: readonly Route[]): string {
  return quoteSome([...new Set(routes.flatMap((route) => route.paths))]);
}

export function unknownMetric(metric: Name, routes: readonly Route[]): Rejection {
  const message = `no metric reads ${quote(metric)}; the outcomes are ${outcomesOf(routes)}`;
  return new Rejection('unknown-metric', message);
}

/** Why no experiment took anything from the event. Null if a metric's `where` turned it away. */
export function explainMisfit<R>(
  routed: RoutedEvent<R>,
  routes: readonly Route[],
): Rejection | null {
  const { metric, unit, treatment, mapping } = routed;
  if (routed.untimely !== null) return routed.untimely;
  const having = (test: (route: Route, rules: OutcomeRules) => boolean): Route[] =>
    routes.filter((route) => route.rules.some((rules) => test(route, rules)));
  const interested =
    treatment !== null
      ? routes
      : having((route, rules) => routed.offers(route, rules) && routed.passes(rules));
  const refusing = having(
    (route, rules) => !routed.passes(rules) && (metric === null || routed.offers(route, rules)),
  );
  if (interested.length > 0 && !refusing.some((route) => route.findUnit(unit) !== undefined)) {
    if (unit === null)
      return new Rejection('missing-unit', `the event lacks ${mapping.label('unit')}`);
    const ids = quoteSome(interested.map((route) => route.experiment.id));
    return new Rejection('unknown-unit', `there is no unit ${quote(unit)} in ${ids}`);
  }
  if (refusing.length > 0) return null;
  if (metric !== null) return unknownMetric(metric, routes);
  if (having((route, rules) => routed.mentions(route, rules)).length > 0) {
    return new Rejection('missing-value', 'the event has no treatment, and its values are empty');
  }
  return new Rejection(
    'no-content',
    `the event has neither ${mapping.label('treatment')}, nor ${mapping.label('metric')}, nor a field named after an outcome (${outcomesOf(routes)})`,
  );
}

export function rejectParts<R>(
  { event, used }: RoutedEvent<R>,
  failed: readonly FailedPart[],
  keys: Fields,
): Rejection {
  const { rejection } = failed[0];
  if (used === 0) return rejection;
  const lines = failed.map(({ fields }) => {
    const part = { ...event, treatment: undefined, metric: undefined, value: undefined, ...fields };
    const entries = FIELD_NAMES.map((name) => [keys[name] ?? name, part[name]] as const);
    return JSON.stringify(
      Object.fromEntries(entries.filter(([, field]) => field !== undefined)),
      (_, field: unknown) => (typeof field === 'bigint' ? String(field) : field),
    );
  });
  const message = `${rejection.message} (the rest of the event was used)`;
  return new Rejection(rejection.reason, message, lines.join('\n'));
}

/** One rejection for a record that held several events, with the lines that would send them again. */
export function rejectSome(
  rejected: readonly {
    readonly index: number;
    readonly rejection: Rejection;
    readonly line: string;
  }[],
  events: number,
): Rejection | null {
  if (rejected.length === 0) return null;
  const [{ index, rejection }, ...others] = rejected;
  const more = others.length > 0 ? ` (and ${others.length} more were rejected)` : '';
  return new Rejection(
    rejection.reason,
    `event ${index + 1} of the record's ${events}: ${rejection.message}${more}`,
    rejected.map(({ line }) => line).join('\n'),
    others.map((other) => other.rejection.reason),
  );
}
