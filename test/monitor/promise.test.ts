import fc from 'fast-check';
import { expect, it } from 'vitest';
import { analyzeEvents } from '../../src/monitor/analyze.js';
import type { Monitor } from '../../src/monitor/monitor.js';
import { startMonitor } from '../../src/monitor/start.js';
import { citySettings } from '../../src/simulation/city.js';
import { eventsOf } from '../../src/simulation/events.js';
import { marketplace } from '../../src/simulation/marketplace.js';
import { plantEffects } from '../../src/simulation/plant.js';
import { createRandom, type Random } from '../../src/simulation/random.js';
import { onBothDatabases } from '../store/databases.js';
import { until } from '../support/poll.js';
import { CLOCKED, configOf, MINUTE, NUMBERED, START, TestLog } from './harness.js';

const PARTITIONS = 3;
const TEXTBOOK = {
  adjustment: 'none',
  variance: 'upper',
  shrinkage: { weights: 'plug-in', window: 4 },
};

const scenarios = fc.record({
  seed: fc.nat(),
  length: fc.integer({ min: 20, max: 90 }),
  /** How far an event may be moved, as a share of all the events. */
  disorder: fc.constantFrom(0.02, 0.2, 5),
  overrides: fc.record({
    periods: fc.constantFrom(NUMBERED, { grace: 0 }, { ...CLOCKED, washout: '5m' }),
    design: fc.constantFrom(
      { type: 'bernoulli', probability: 0.5 },
      { type: 'cluster', probability: 0.5, hold: 2 },
    ),
    carryover: fc.nat(1),
    analysis: fc.constantFrom({}, {}, TEXTBOOK),
  }),
});

/** Later versions of some outcomes: lowered, cancelled, moved, deleted, or at odds with their equal. */
function revise(events: readonly Record<string, unknown>[], random: Random): object[] {
  const any = <T>(choices: readonly T[]) => choices[Math.floor(random.uniform() * choices.length)];
  return events.flatMap((event) => {
    if (event.id === undefined) return event;
    const { unit, period, timestamp } = any(events);
    const changes = [{ value: 1.5 }, { status: 'cancelled' }, { unit }, { period, timestamp }];
    const revisions = Array.from({ length: any([0, 0, 0, 1, 2]) }, () => {
      const rev = any([1, 2, 3]);
      return any([
        ...changes.map((change) => ({ ...event, ...change, rev })),
        { id: event.id, rev, gone: true },
      ]);
    });
    return [{ ...event, rev: 1 }, ...revisions];
  });
}

/** Delays and repeats events, drops some, strips some of their ids, and adds bad ones. */
function disturb(events: readonly object[], disorder: number, random: Random): unknown[] {
  const placed = events.flatMap((event, index) => {
    const kind = random.uniform();
    const copies: unknown[] =
      kind < 0.01
        ? []
        : kind < 0.02
          ? [event, { ...event, unit: 'nowhere' }, 17]
          : kind < 0.03
            ? [event, { ...event, value: 7.1 }]
            : kind < 0.15
              ? [event, event]
              : kind < 0.3
                ? [{ ...event, id: undefined }]
                : [event];
    return copies.map((copy) => {
      const delay = random.uniform() < 0.002 ? 1 : disorder;
      return { copy, place: index + random.uniform() * delay * events.length };
    });
  });
  return placed.sort((a, b) => a.place - b.place).map(({ copy }) => copy);
}

const CHANGES: ((city: Record<string, unknown>, pick: (count: number) => number) => object)[] = [
  () => ({ arms: { treated: ['0'], control: ['1'] } }),
  () => ({ metrics: [{ id: 'orders', kind: 'count', from: 'revenue' }] }),
  () => ({ metrics: [{ id: 'wait', kind: 'mean' }, { id: 'revenue' }] }),
  () => ({ metrics: [{ id: 'revenue', where: { status: { not: 'cancelled' } }, cap: 30 }] }),
  () => ({ analysis: { confidence: 0.9 } }),
  ({ units }) => ({ units: (units as object[]).toReversed() }),
  ({ units }) => ({ units: (units as object[]).slice(2), interference: { type: 'none' } }),
  ({ periods }, pick) => ({ periods: { ...(periods as object), end: 10 + pick(30) } }),
  ({ periods }) => ({ periods: { ...(periods as object), exclude: [{ from: 5, until: 9 }] } }),
  (_, pick) => ({
    periods: { ...CLOCKED, length: ['30m', '1h'][pick(2)], washout: `${pick(20)}m` },
  }),
];

const VERSIONED = { version: 'rev', deleted: 'gone' };

/** The city with up to two mistakes or corrections, alone, beside another experiment, or absent. */
function anyConfiguration(city: Record<string, unknown>, pick: (count: number) => number) {
  const changed = () => CHANGES[pick(CHANGES.length)](city, pick);
  const variant = () => ({
    ...city,
    ...(pick(4) > 0 && changed()),
    ...(pick(3) === 0 && changed()),
  });
  const other = () => ({ ...variant(), id: 'other' });
  const lists = [
    [variant()],
    [variant()],
    [city],
    [other(), city],
    [variant(), other()],
    [other()],
    [],
  ];
  const fields = [{}, VERSIONED, VERSIONED, { id: 'reference' }, { value: 'period' }][pick(5)];
  return { fields, experiments: lists[pick(lists.length)] };
}

/** `history` tells of a change, of which `analyze` knows nothing. */
async function reportOf(monitor: Monitor, id: string) {
  const report = await monitor.report(id);
  return { ...report, checks: report?.checks.filter((check) => check.id !== 'history') };
}

onBothDatabases((create) => {
  it('settles on exactly what analyze gives, whatever the order, delay, repetition, updates, deletions, batches, restarts, replicas and earlier configurations', async () => {
    let estimated = 0;
    const property = fc.asyncProperty(scenarios, async ({ seed, length, disorder, overrides }) => {
      const { store } = await create();
      const city = citySettings(8, overrides);
      let config = configOf({ store, fields: seed % 2 ? VERSIONED : {}, experiments: [city] });
      const [experiment] = config.experiments;
      const random = createRandom(seed, 9);
      const pick = (count: number) => Math.floor(random.uniform() * count);
      const baseline = marketplace(experiment, { seed, periods: length, history: 4, orders: 1.5 });
      const clean = [
        ...plantEffects(experiment, baseline, { seed, effects: { revenue: { direct: 0.2 } } }),
      ].flatMap(({ cells }) => {
        const { assignments, outcomes } = eventsOf(experiment, cells, createRandom(seed));
        return [...assignments, ...outcomes];
      });
      const events = disturb(revise(clean, random), disorder, random);

      // Late enough that no period lies ahead, even if they are taken to be twice as long.
      let now = START + length * 60 * MINUTE;
      const log = new TestLog();
      const start = () => startMonitor(config, { clock: () => now, logEnds: log.logEnds });
      const replicas = await Promise.all(Array.from({ length: 'url' in store ? 2 : 1 }, start));
      const any = () => replicas[pick(replicas.length)];
      try {
        for (let next = 0; next < events.length;) {
          const batch = events.slice(next, (next += 1 + pick(events.length / 12)));
          const overHttp = pick(3) === 0;
          if (!overHttp) log.append(pick(PARTITIONS), batch);
          // Two readers race for one partition, as they do around a rebalance.
          const partition = pick(PARTITIONS);
          await Promise.all([
            overHttp && any().ingest(batch),
            log.read(any(), partition, 1 + pick(events.length)),
            log.read(any(), partition, 1 + pick(events.length)),
          ]);
          if (pick(2) === 0)
            for (let each = 0; each < PARTITIONS; each++) await log.read(any(), each);
          now += pick(2) * MINUTE;
          for (let times = pick(4) - 1; times > 0; times--) await any().refresh();
          // A replica may lag a reload behind, and a rebuild may be cut short by the next.
          if (pick(4) === 0) {
            config = configOf({ store, ...anyConfiguration(city, pick) });
            for (const replica of replicas) if (pick(4) > 0) await replica.reload(() => config);
          }
          if (pick(8) === 0) {
            const index = pick(replicas.length);
            await replicas[index].stop();
            replicas[index] = await start();
          }
        }
        for (let partition = 0; partition < PARTITIONS; partition++)
          await log.read(any(), partition);
        now += 2 * MINUTE;
        while (!config.experiments.some(({ id }) => id === experiment.id)) {
          config = configOf({ store, ...anyConfiguration(city, pick) });
        }
        for (const replica of replicas) await replica.reload(() => config);

        const expected = JSON.parse(
          JSON.stringify(analyzeEvents(config, events, { now: () => now })),
        );
        estimated += Number(expected.experiments.at(-1).results[0].periods.length > 0);
        const settled = async () => {
          for (const replica of replicas) await replica.refresh();
          for (const replica of replicas) {
            const live = {
              experiments: await Promise.all(
                config.experiments.map(({ id }) => reportOf(replica, id)),
              ),
              events: (await replica.totals()).events,
            };
            expect(live).toEqual(expected);
          }
          return true;
        };
        await until('the live report to settle', settled, { timeoutMs: 30_000, intervalMs: 10 });
      } finally {
        await Promise.all(replicas.map((replica) => replica.stop()));
      }
    });
    await fc.assert(property, {
      seed: 20260302,
      numRuns: Number(process.env.PROMISE_RUNS ?? 15),
      endOnFailure: true,
    });
    expect(estimated).toBeGreaterThan(5);
  });
});
