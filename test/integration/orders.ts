import { citySettings } from '../../src/simulation/city.js';
import { eventsOf, type SimulatedEvents } from '../../src/simulation/events.js';
import { marketplace } from '../../src/simulation/marketplace.js';
import { plantEffects } from '../../src/simulation/plant.js';
import { createRandom } from '../../src/simulation/random.js';
import { cityExperiment } from '../support/city.js';

export interface City {
  readonly zones: number;
  /** The mean number in a zone and period. Each gives two events: its revenue and its wait. */
  readonly orders: number;
  readonly periods: number;
  readonly seed: number;
}

const OVERRIDES = {
  periods: { start: '2020-01-06T00:00:00Z', length: '30m', grace: '1s' },
  carryover: 1,
};

/** The entry of `experiments` that the events below belong to. */
export function experimentSettings(zones: number): Record<string, unknown> {
  return citySettings(zones, OVERRIDES);
}

/** A simulated experiment's events, with timestamps and ids, a period at a time. */
export function* cityEvents({ zones, orders, periods, seed }: City): Generator<SimulatedEvents> {
  const experiment = cityExperiment(zones, OVERRIDES);
  const baseline = marketplace(experiment, { seed, periods, orders });
  const effects = { revenue: { direct: 0.05, spillover: -0.1, carryover: 0 } };
  const random = createRandom(seed, 'events');
  for (const { cells } of plantEffects(experiment, baseline, { seed, effects })) {
    yield eventsOf(experiment, cells, random);
  }
}

export function asLines(events: readonly object[]): string[] {
  return events.map((event) => JSON.stringify(event));
}
