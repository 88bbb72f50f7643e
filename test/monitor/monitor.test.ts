import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Estimator } from '../../src/estimators/estimator.js';
import { analyzeEvents } from '../../src/monitor/analyze.js';
import type { Estimation } from '../../src/monitor/monitor.js';
import { sqliteStore } from '../store/databases.js';
import { until } from '../support/poll.js';
import {
  analyzed,
  CLOCKED,
  configOf,
  experiment,
  inFastTime,
  lastShown,
  MINUTE,
  outcome,
  periods,
  START,
  started,
} from './harness.js';

describe('ingest', () => {
  it('answers with the counts and the reasons, for texts, bytes and objects alike', async () => {
    const monitor = await started({});
    const event = { ...outcome(0), id: 'x' };
    const cycle: Record<string, unknown> = {};
    cycle.self = cycle;
    const result = await monitor.ingest(
      [event, JSON.stringify(event), Buffer.from('{'), cycle, undefined],
      'api',
    );
    expect(result).toMatchObject({
      accepted: 1,
      duplicate: 1,
      rejected: [{ index: 2, reason: 'bad-json' }, { index: 3 }, { index: 4 }],
    });
    expect((await monitor.rejected(2)).map(({ origin }) => origin)).toEqual(['api#5', 'api#4']);
    expect(monitor.health().events).toEqual((await monitor.totals()).events);
  });

  it('reads from an object what analyze reads, live and in a rebuild', async () => {
    class Order {
      unit = 'a';
      revenue = 5n;
      parent = { order: this };
      get period() {
        return 0;
      }
    }
    const stamped = { unit: 'b', timestamp: new Date(START), revenue: 2 };
    const events = [...periods(0), new Order(), stamped, outcome(0, Infinity), outcome(0, NaN)];
    const settings = (id: string) => ({
      experiments: [
        experiment({
          periods: CLOCKED,
          metrics: [
            { id, from: 'revenue' },
            { id: 'tips', from: id + '_tips' },
          ],
        }),
      ],
    });
    const monitor = await started(settings('one'));
    await monitor.ingest(events);
    for (const id of ['one', 'two']) {
      await monitor.reload(() => configOf(settings(id)));
      await monitor.refresh();
      expect((await monitor.totals()).events).toEqual(
        analyzeEvents(configOf(settings(id)), events).events,
      );
      expect([...(await monitor.cells('e', 0, 0))[0].sums]).toEqual([8, 4, 0, 0]);
    }
  });

  it('counts all of a burst that shares one timestamp, and answers each caller for its own', async () => {
    const { monitor } = await inFastTime({ periods: CLOCKED });
    const event = { unit: 'a', timestamp: START, metric: 'revenue', value: 2 };
    const sizes = Array.from({ length: 50 }, (_, index) => index);
    const results = await Promise.all(sizes.map((size) => monitor.ingest(Array(size).fill(event))));
    expect(results.map(({ accepted }) => accepted)).toEqual(sizes);
    expect((await monitor.cells('e', 0, 0))[0].sums[0]).toBe(2 * 1225);
  });

  it('gives way to other work during a large request', async () => {
    const monitor = await started({});
    const order: string[] = [];
    const send = (name: string, size: number) =>
      monitor.ingest(Array(size).fill(outcome(0))).then(() => order.push(name));
    await Promise.all([send('large', 50_000), send('small', 1)]);
    expect(order).toEqual(['small', 'large']);
  });

  it('is finished by a stop, and refused after it', async () => {
    const { store } = sqliteStore();
    const monitor = await started({ store });
    const pending = monitor.ingest(periods(0));
    await monitor.stop();
    expect(await pending).toMatchObject({ accepted: 4 });
    await expect(monitor.ingest(periods(1))).rejects.toThrow(/stopping/);
    expect((await (await started({ store })).totals()).events.accepted).toBe(4);
  });

  it('acknowledges nothing while writes fail, and is not ready until they work', async () => {
    const database = sqliteStore();
    const monitor = await started({ store: database.store });
    const mends = [await database.breakTable('counters'), await database.breakTable('write_probe')];
    await expect(monitor.ingest(periods(0))).rejects.toThrow();
    await monitor.refresh();
    expect(monitor.health()).toMatchObject({ unready: 'store-failing', events: { accepted: 0 } });

    for (const mend of mends) await mend();
    await until('readiness', () => monitor.health().unready === null);
    expect(await monitor.cells('e', 0, 0)).toEqual([]);
  });
});

describe('a late event', () => {
  it('revises the estimates unprompted, and the revision is counted', async () => {
    const monitor = await started({});
    const events = [...periods(0, 1), outcome(2), ...periods(3, 600)];
    await monitor.ingest(events);
    await monitor.refresh();
    const { publishedAt } = monitor.experiments()[0].publication!;

    const lateOnes = [outcome(5, 1000), { unit: 'a', period: 2, treatment: 1 }];
    for (const [index, late] of lateOnes.entries()) {
      await monitor.ingest([late]);
      await until(
        'the revision',
        () => monitor.experiments()[0].publication?.revisions === index + 1,
      );
    }
    expect(await monitor.report('e')).toEqual(analyzed({}, [...events, ...lateOnes]));
    expect(monitor.experiments()[0].publication?.publishedAt).toBe(publishedAt);
  });

  it('recomputes few periods if it is recent, and none if it is a duplicate', async () => {
    const monitor = await started({});
    await monitor.ingest(periods(0, 300));
    await monitor.refresh();
    const work: Estimation[] = [];
    monitor.estimations$.subscribe((each) => work.push(each));
    const lateBy = async (age: number, id: string) => {
      await monitor.ingest([{ ...outcome(301 - age), id }]);
      await monitor.refresh();
      return work.splice(0).map(({ periods }) => periods);
    };
    for (const age of [1, 3, 8]) expect((await lateBy(age, 'x'))[0]).toBeLessThanOrEqual(4 * age);
    expect(await lateBy(8, 'x')).toEqual([]);
    // The first event that is much later finds no checkpoint, and the next does.
    expect(await lateBy(60, 'x')).toEqual([301]);
    expect((await lateBy(60, 'y'))[0]).toBeLessThan(128);
  });
});

describe('a restart', () => {
  it('serves the last publication at once, and keeps its times', async () => {
    const { store } = sqliteStore();
    const first = await started({ store }, { clock: () => START });
    await first.ingest(periods(0, 9));
    await first.refresh();
    const before = first.experiments()[0].publication;
    await first.stop();

    const second = await started({ store }, { clock: () => START + MINUTE });
    expect(second.experiments()[0].publication).toEqual(before);
    await second.refresh();
    expect(second.experiments()[0].publication).toEqual({ ...before, updatedAt: START + MINUTE });
  });
});

it('gives each caller a publication of its own', async () => {
  const monitor = await started({});
  monitor.updates$.subscribe(({ publication }) => (publication.summary.results as unknown[]).pop());
  const heard: number[] = [];
  monitor.updates$.subscribe(({ publication }) => heard.push(publication.summary.results.length));
  await monitor.ingest(periods(0, 3));
  await monitor.refresh();
  (monitor.experiments()[0].publication!.summary.results as unknown[]).pop();
  expect(monitor.experiments()[0].publication?.summary.results).toHaveLength(1);
  expect(new Set(heard)).toEqual(new Set([1]));
});

it('notes when a verdict last changed', async () => {
  const { at, monitor } = await inFastTime({});
  const changedAt = () => monitor.experiments()[0].publication?.verdictChangedAt;
  await at(0);
  await at(1, periods(0));
  expect(changedAt()).toEqual([START]);
  // Arms that strictly alternate fail a check, given enough periods.
  await at(2, periods(1, 200));
  await at(3, periods(201));
  expect(monitor.experiments()[0].publication?.summary.results[0].verdict).toBe('invalid');
  expect(changedAt()).toEqual([START + 2 * MINUTE]);
});

it("keeps one experiment's failure from the others, and retries it", async () => {
  const { summary } = Estimator.prototype;
  const fault = vi.spyOn(Estimator.prototype, 'summary').mockImplementation(function (
    this: Estimator,
  ) {
    const result = summary.call(this);
    if (result.id === 'faulty') throw new Error('a fault in the estimator');
    return result;
  });
  onTestFinished(() => fault.mockRestore());
  const monitor = await started({ experiments: [experiment(), experiment({ id: 'faulty' })] });
  await monitor.ingest(periods(0, 3));
  await monitor.refresh();
  expect(lastShown(monitor)).toBe(3);
  expect(monitor.experiments()[1].failure).toBe('a fault in the estimator');
  expect(monitor.health().unready).toBeNull();

  fault.mockRestore();
  await until('the retry', () => monitor.experiments()[1].failure === null);
});

describe('a reload', () => {
  const reloaded = async (change: object) => {
    const monitor = await started({});
    await monitor.ingest(periods(0, 9));
    await monitor.refresh();
    const settings = { experiments: [experiment(change)] };
    await monitor.reload(() => configOf(settings));
    await monitor.refresh();
    return { monitor, settings };
  };

  it('recomputes new contrasts, metrics, units and analysis settings from stored cells', async () => {
    const { monitor, settings } = await reloaded({
      units: ['c', 'b', 'a'],
      contrasts: [{ id: 'direct', treated: { own: 1 }, control: { own: 0 } }, { id: 'total' }],
      metrics: [{ id: 'orders', kind: 'count', from: 'revenue' }, { id: 'revenue' }],
      analysis: { confidence: 0.9, variance: 'upper' },
    });
    expect(await monitor.report('e')).toEqual(analyzed(settings, periods(0, 9)));
    expect(monitor.experiments()[0].publication?.revisions).toBe(0);
  });

  it('leaves the old configuration in force when the new one is refused', async () => {
    const store = { path: ':memory:', keepEvents: 0 };
    const settings = { store, experiments: [experiment({ periods: CLOCKED })] };
    const monitor = await started(settings);
    await monitor.ingest(periods(0));
    const changed = {
      store,
      experiments: [
        experiment({ id: 'another' }),
        experiment({ periods: { ...CLOCKED, length: '1h' } }),
      ],
    };
    await expect(monitor.reload(() => configOf(changed))).rejects.toThrow(/periods.length/);
    expect(monitor.health().reloadFailed).toBe(true);
    expect(monitor.experiments().map(({ experiment }) => experiment.id)).toEqual(['e']);
    expect(await monitor.ingest(periods(1))).toMatchObject({ accepted: 4 });

    await monitor.reload(() => configOf(settings));
    expect(monitor.health().reloadFailed).toBe(false);
  });

  it('adds and removes experiments, and leaves the unchanged ones alone', async () => {
    const monitor = await started({ experiments: [experiment(), experiment({ id: 'old' })] });
    await monitor.refresh();
    const estimated: string[] = [];
    monitor.estimations$.subscribe(({ experiment }) => estimated.push(experiment));
    await monitor.reload(() =>
      configOf({ experiments: [experiment(), experiment({ id: 'new' })] }),
    );
    await monitor.refresh();
    expect(estimated).toEqual(['new']);
    expect(await monitor.report('old')).toBeNull();
  });
});
