import { describe, expect, it } from 'vitest';
import { parseConfig } from '../../src/config/parse.js';
import { estimateAll } from '../../src/estimators/estimator.js';
import { analyzeEvents } from '../../src/monitor/analyze.js';
import { citySettings } from '../../src/simulation/city.js';
import { eventsOf } from '../../src/simulation/events.js';
import { feed, mergeFeeds } from '../../src/simulation/feed.js';
import { marketplace } from '../../src/simulation/marketplace.js';
import { plantEffects } from '../../src/simulation/plant.js';
import { createRandom } from '../../src/simulation/random.js';
import { cityExperiment } from '../support/city.js';

const start = '2020-01-06T00:00:00Z';

describe('simulated events', () => {
  it.each([
    ['numbered', { first: 5 }],
    ['timestamped', { start, length: '30m', washout: '10m', cooldown: '10m', first: 5 }],
  ])('give the estimates of their cells, in %s periods', (_, periods) => {
    const arms = { treated: ['surge'], control: ['flat'] };
    const config = parseConfig({ experiments: [citySettings(6, { periods, arms })] });
    const [experiment] = config.experiments;
    const baseline = marketplace(experiment, { seed: 1, periods: 20, orders: 3 });
    const cells = Array.from(plantEffects(experiment, baseline, { seed: 1 }), (each) => each.cells);
    const events = cells.flatMap((each) =>
      Object.values(eventsOf(experiment, each, createRandom(1))).flat(),
    );

    const report = analyzeEvents(config, events);
    expect(report.events).toEqual({ accepted: events.length, duplicate: 0, rejected: {} });
    expect(report.experiments[0].results.map(({ average }) => average.estimate)).toEqual(
      estimateAll(experiment, cells).results.map(({ average }) =>
        expect.closeTo(average.estimate, 1),
      ),
    );
  });
});

describe('a feed', () => {
  function feedOf(settings, from, periods) {
    const effect = { direct: 0.1, carryover: 0.1 };
    const experiment = cityExperiment(4, { periods: { start, length: '10s' }, ...settings });
    return feed({ experiment, seed: 1, from, periods, orders: 3, effect }, () => undefined);
  }

  it('repeats its events when it starts again later', () => {
    const held = { design: { type: 'bernoulli', probability: 0.5, hold: 3 }, carryover: 2 };
    const later = [...feedOf(held, 1_000_010, 5)];
    expect(later.length).toBeGreaterThan(50);
    expect([...feedOf(held, 1_000_000, 15)].slice(-later.length)).toEqual(later);
  });

  it('merges with another in order of time', () => {
    const feeds = () => [
      feedOf({}, 0, 6),
      feedOf({ id: 'slow', periods: { start, length: '25s' } }, 0, 3),
    ];
    const dues = feeds().flatMap((each) => Array.from(each, ({ due }) => due));
    expect(Array.from(mergeFeeds(feeds()), ({ due }) => due)).toEqual(dues.sort((a, b) => a - b));
  });
});
