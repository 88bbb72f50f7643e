/** Hands a valid event to each experiment that it may be for. */
import { DAY } from '../../experiment/durations.js';
import { Rejection } from '../rejection.js';
import { unknownMetric } from './misfit.js';
import type { Route } from './route.js';
import type { RoutedEvent } from './routed-event.js';

/** A version dated longer after `periods.end` is not kept, so that an ended experiment stops growing. */
const VERSIONS_AFTER_END = 30 * DAY;

export function routeEvent<R>(routed: RoutedEvent<R>, routes: readonly Route[]): void {
  const { thing, treatment, metric, mapping } = routed;
  for (const route of routes) {
    const pastEnd = thing?.deleted ? 0 : routed.periodsPastEnd(route);
    if (thing !== null) {
      const isLongAfter =
        (pastEnd - 1) * (route.experiment.periods.length ?? 0) > VERSIONS_AFTER_END;
      // An assignment's id is not an order's.
      const isOnlyAssignment =
        treatment !== null &&
        !thing.deleted &&
        !route.rules.some((rules) => routed.mentions(route, rules));
      if (!isLongAfter && !isOnlyAssignment) thing.open(route, routed.batch);
      if (thing.deleted) {
        routed.used++;
        continue;
      }
    }
    const unit = route.findUnit(routed.unit);
    if (unit === undefined || pastEnd > 0) continue;
    routed.addOutcomes(route, unit);
    if (routes.length > 1 || (treatment === null && !routed.isIneligible(route))) continue;
    if (metric !== null && !route.rules.some((rules) => routed.mentions(route, rules))) {
      routed.fail(unknownMetric(metric, routes), {
        metric: routed.event.metric,
        value: routed.event.value,
      });
    }
    routed.addAssignment(route, unit, treatment);
  }
  if (treatment !== null && routes.length > 1 && !thing?.deleted && !routed.isAfterTheEnd(routes)) {
    const message = `there are several experiments, so an assignment needs ${mapping.label('experiment')}, or a source with set: { experiment: ID }`;
    routed.fail(new Rejection('ambiguous-experiment', message), { treatment });
  }
}
