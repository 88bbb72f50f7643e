import type { Experiment } from '../experiment/experiment.js';
import { isIncluded } from '../experiment/life.js';
import { startOf } from '../experiment/schedule.js';
import { eventsOf, type SimulatedEvent } from './events.js';
import { simulatedKindOf, marketplace } from './marketplace.js';
import { type PlantedEffect, plantEffects } from './plant.js';
import { createRandom } from './random.js';
import type { Truth } from './truth.js';

export interface Scenario {
  readonly experiment: Experiment;
  readonly seed: number;
  readonly from: number;
  /** May be Infinity. */
  readonly periods: number;
  /** In an average zone and period. */
  readonly orders: number;
  /** As fractions of the number of orders, and so of their sums; and of waits and readings. */
  readonly effect: PlantedEffect;
}

export interface FeedItem {
  /** When the last of the events happens: an instant, or the period if periods are only numbered. */
  readonly due: number;
  readonly kind: 'assignments' | 'outcomes';
  readonly events: readonly SimulatedEvent[];
}

/** After this many periods, the marketplace's shocks no longer depend on where it began. */
const SETTLING_PERIODS = 200;
const ITEMS_PER_PERIOD = 20;

/**
 * A marketplace's events in order of time. A period's events do not depend on `from`, so a feed that
 * starts again repeats events, ids included, and never contradicts them.
 */
export function* feed(
  { experiment, seed, from, periods, orders, effect }: Scenario,
  onPeriod: (period: number, truth: readonly Truth[]) => void,
): Generator<FeedItem, void> {
  const settling = SETTLING_PERIODS + experiment.carryover;
  const history = Math.min(settling, from - experiment.periods.first);
  const baseline = marketplace(experiment, { seed, from, periods, history, orders });
  const effects = Object.fromEntries(
    experiment.outcomes.map((name) => [
      name,
      simulatedKindOf(experiment, name) === 'revenue' ? {} : effect,
    ]),
  );
  const random = createRandom(seed, `events/${experiment.id}`);

  for (const { cells, truth } of plantEffects(experiment, baseline, {
    seed,
    effects,
    volume: effect,
  })) {
    const { period } = cells;
    if (period < from) continue;
    const { assignments, outcomes } = eventsOf(experiment, cells, random);
    yield { due: startOf(experiment, period) ?? period, kind: 'assignments', events: assignments };
    const size = Math.ceil(outcomes.length / ITEMS_PER_PERIOD);
    for (let at = 0; at < outcomes.length; at += size) {
      const events = outcomes.slice(at, at + size);
      const { timestamp } = events[events.length - 1];
      const due = typeof timestamp === 'string' ? Date.parse(timestamp) : period;
      yield { due, kind: 'outcomes', events };
    }
    if (isIncluded(experiment.periods, period)) onPeriod(period, truth);
  }
}

export function* mergeFeeds(feeds: readonly Iterator<FeedItem, void>[]): Generator<FeedItem, void> {
  const heads = feeds.map((each) => each.next().value);
  for (;;) {
    const earliest = Math.min(...heads.map((head) => head?.due ?? Infinity));
    const index = heads.findIndex((head) => head?.due === earliest);
    const head = heads.at(index);
    if (head === undefined) return;
    yield head;
    heads[index] = feeds[index].next().value;
  }
}
