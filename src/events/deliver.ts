/** Hands a valid event to each experiment that it may be for. */
import { DAY } from '../experiment/durations.js';
import type { Delivery } from './delivery.js';
import { unknownMetric } from './misfit.js';
import { Rejection } from './rejection.js';
import type { Route } from './route.js';

/** A version dated longer after `periods.end` is not kept, so that an ended experiment stops growing. */
const VERSIONS_AFTER_END = 30 * DAY;

export function deliver<R>(delivery: Delivery<R>, routes: readonly Route[]): void {
  const { thing, treatment, metric, mapping } = delivery;
  for (const route of routes) {
    const pastEnd = thing?.deleted ? 0 : delivery.periodsPastEnd(route);
    if (thing !== null) {
      const isLongAfter =
        (pastEnd - 1) * (route.experiment.periods.length ?? 0) > VERSIONS_AFTER_END;
      // An assignment's id is not an order's.
      const isOnlyAssignment =
        treatment !== null &&
        !thing.deleted &&
        !route.rules.some((rules) => delivery.mentions(route, rules));
      if (!isLongAfter && !isOnlyAssignment) thing.open(route, delivery.batch);
      if (thing.deleted) {
        delivery.used++;
        continue;
      }
    }
    const unit = route.findUnit(delivery.unit);
    if (unit === undefined || pastEnd > 0) continue;
    delivery.addOutcomes(route, unit);
    if (routes.length > 1 || (treatment === null && !delivery.isIneligible(route))) continue;
    if (metric !== null && !route.rules.some((rules) => delivery.mentions(route, rules))) {
      delivery.fail(unknownMetric(metric, routes), {
        metric: delivery.event.metric,
        value: delivery.event.value,
      });
    }
    delivery.addAssignment(route, unit, treatment);
  }
  if (
    treatment !== null &&
    routes.length > 1 &&
    !thing?.deleted &&
    !delivery.isAfterTheEnd(routes)
  ) {
    const message = `there are several experiments, so an assignment needs ${mapping.label('experiment')}, or a source with set: { experiment: ID }`;
    delivery.fail(new Rejection('ambiguous-experiment', message), { treatment });
  }
}
