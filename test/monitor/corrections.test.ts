import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { withDecision } from '../../src/estimators/decision/decide.js';
import { analyzeEvents } from '../../src/monitor/analyze.js';
import type { Monitor } from '../../src/monitor/monitor.js';
import { resend } from '../../src/monitor/resend.js';
import { createRandom } from '../../src/simulation/random.js';
import { Rebuild } from '../../src/store/rebuild.js';
import { Store } from '../../src/store/store.js';
import { onBothDatabases } from '../store/databases.js';
import { until } from '../support/poll.js';
import {
  analyzed,
  checkOf,
  configOf,
  correct,
  experiment,
  MINUTE,
  outcome,
  periods,
  START,
  started,
} from './harness.js';

const HOURLY = { start: '2026-03-02T00:00:00Z', length: '1h', grace: 0 };
const UNITS = ['a', 'b', 'c', 'd'];
const city = (changes: object = {}) => experiment({ units: UNITS, periods: HOURLY, ...changes });

/** An assignment and an order for each unit and hour. Treatment adds 20 to an order of 100. */
function hours(first: number, last: number, order: (amount: number) => object, id = 'e') {
  return Array.from({ length: last - first + 1 }, (_, index) => first + index).flatMap((period) => {
    const random = createRandom(period, id);
    return UNITS.flatMap((unit) => {
      const treatment = Number(random.uniform() < 0.5);
      const timestamp = START + (60 * period + 60 * random.uniform()) * MINUTE;
      return [
        { experiment: id, unit, period, treatment },
        { unit, timestamp, ...order(100 + 20 * treatment) },
      ];
    });
  });
}
const revenue = (amount: number) => ({ revenue: amount });

/** Only the monitor knows which experiments were removed, and that their events are no loss. */
async function expectAnalyzed(
  monitor: Monitor,
  settings: object,
  events: unknown[],
  removed: string[] = [],
) {
  const expected = JSON.parse(JSON.stringify(analyzeEvents(configOf(settings), events)));
  if (removed.length > 0) {
    for (const { checks } of expected.experiments) {
      Object.assign(checks.at(-1), { status: 'ok', message: expect.stringContaining('removed') });
    }
    expected.experiments = expected.experiments.map(withDecision);
  }
  const experiments = await Promise.all(
    monitor.experiments().map(({ experiment }) => monitor.report(experiment.id)),
  );
  expect({ experiments, events: (await monitor.totals()).events }).toEqual(expected);
}

onBothDatabases((create) => {
  async function running(settings: object, events: unknown[]) {
    const { store } = await create();
    const monitor = await started({ store, ...settings });
    await monitor.ingest(events);
    await monitor.refresh();
    return {
      monitor,
      store,
      async resendUnder(settings: object) {
        const config = configOf({ store, ...settings });
        const tool = await Store.open(config.store, 'tool');
        onTestFinished(() => tool.close());
        return resend(tool, config, () => true);
      },
      async expectCorrected(settings: object, all = events, removed: string[] = []) {
        await correct(monitor, { store, ...settings });
        await expectAnalyzed(monitor, settings, all, removed);
      },
    };
  }

  describe('a corrected configuration applies to all events', () => {
    it('when the value was read in cents', async () => {
      const events = hours(0, 47, (amount) => ({ metric: 'revenue', cents: 100 * amount, amount }));
      const { monitor, expectCorrected } = await running(
        { fields: { value: 'cents' }, experiments: [city()] },
        events,
      );
      const effect = async () => (await monitor.report('e'))!.results[0].average.estimate!;
      const inCents = await effect();
      await expectCorrected({ fields: { value: 'amount' }, experiments: [city()] });
      expect(await effect()).toBeCloseTo(inCents / 100);
    });

    it('when a metric is added on day 3, and no event has an id', async () => {
      const events = hours(0, 59, (amount) => ({ revenue: amount, tips: amount / 10 }));
      const { monitor, expectCorrected } = await running({ experiments: [city()] }, events);
      const [before] = (await monitor.report('e'))!.results;
      await expectCorrected({
        experiments: [city({ metrics: [{ id: 'revenue' }, { id: 'tips' }] })],
      });
      expect((await monitor.report('e'))!.results[0]).toEqual(before);
      await expectCorrected({ experiments: [city({ metrics: [{ id: 'tips' }] })] });
    });

    it.each(['before', 'after'])(
      'when units are added whose outcomes another experiment took, with --resend %s the reload',
      async (when) => {
        const events = hours(0, 29, revenue);
        const other = city({ id: 'other' });
        const { resendUnder, expectCorrected } = await running(
          { experiments: [city({ units: ['a', 'b'] }), other] },
          events,
        );
        const mended = { experiments: [city(), other] };
        if (when === 'after') await expectCorrected(mended);
        expect(await resendUnder(mended)).toEqual({
          accepted: 60,
          duplicate: 0,
          rejected: 0,
          skipped: 0,
        });
        await expectCorrected(mended);
      },
    );

    it('when the arms were swapped, or the washout or the length was wrong', async () => {
      const swapped = city({ arms: { treated: ['0'], control: ['1'] } });
      const { expectCorrected } = await running({ experiments: [swapped] }, hours(0, 29, revenue));
      await expectCorrected({ experiments: [city()] });
      await expectCorrected({ experiments: [city({ periods: { ...HOURLY, washout: '20m' } })] });
      await expectCorrected({ experiments: [city({ periods: { ...HOURLY, length: '30m' } })] });
    });

    it('when an experiment is added, removed and put back, or there was none', async () => {
      const order = (amount: number) => ({ revenue: amount, id: 'x' });
      const [early, late] = [
        [0, 9],
        [10, 19],
      ].map(([first, last]) => [...hours(first, last, order), ...hours(first, last, order, 'f')]);
      const { monitor, expectCorrected } = await running({ experiments: [] }, early);
      expect((await monitor.totals()).events).toMatchObject({
        accepted: 0,
        ignored: early.length,
        rejected: {},
      });
      await expectCorrected({ experiments: [city(), city({ id: 'f' })] });
      await expectCorrected({ experiments: [city({ id: 'f' }), city({ id: 'g' })] }, early, ['e']);
      await monitor.ingest(late);
      await expectCorrected({ experiments: [city(), city({ id: 'f' })] }, [...early, ...late]);
    });

    it("when another experiment's reload finds that the time of its future events has come", async () => {
      const { store } = await create();
      let now = START + 5 * 60 * MINUTE;
      const monitor = await started(
        { store, experiments: [city(), city({ id: 'f' })] },
        { clock: () => now },
      );
      expect((await monitor.ingest(hours(0, 9, revenue))).rejectedByReason.future).toBeGreaterThan(
        0,
      );
      now += 24 * 60 * MINUTE;
      const settings = { experiments: [city(), city({ id: 'f', units: ['a', 'b'] })] };
      await correct(monitor, { store, ...settings });
      await expectAnalyzed(monitor, settings, hours(0, 9, revenue));
    });

    it('when an end is set, and when it is moved', async () => {
      const { monitor, expectCorrected } = await running(
        { experiments: [city()] },
        hours(0, 19, revenue),
      );
      await expectCorrected({ experiments: [city({ periods: { ...HOURLY, end: 10 } })] });
      const shipped = [
        { unit: 'a', period: 20, treatment: 'shipped' },
        outcome(20, 1, 'elsewhere'),
        outcome(20),
      ];
      expect(await monitor.ingest(shipped)).toMatchObject({ ignored: 3, rejected: [] });
      expect(await monitor.cells('e', 10, 99)).toEqual([]);
      await expectCorrected({ experiments: [city({ periods: { ...HOURLY, end: 15 } })] }, [
        ...hours(0, 19, revenue),
        ...shipped,
      ]);
    });
  });

  describe('a rebuild', () => {
    const many = hours(0, 199, revenue).flatMap((event) =>
      'revenue' in event ? Array(70).fill(event) : [event],
    );
    const washedOut = { experiments: [city({ periods: { ...HOURLY, washout: '10m' } })] };

    /** Every later step fails, until the function that it gives is called. */
    function stallAfterOneStep() {
      const { step } = Rebuild.prototype;
      const spy = vi
        .spyOn(Rebuild.prototype, 'step')
        .mockImplementationOnce(step)
        .mockRejectedValue(new Error('stalled'));
      onTestFinished(() => spy.mockRestore());
      return () => spy.mockRestore();
    }

    it('serves the old estimates and takes events meanwhile, and goes on after a restart', async () => {
      const { monitor, store } = await running({ experiments: [city()] }, many);
      const before = await monitor.report('e');
      const letGo = stallAfterOneStep();
      await monitor.reload(() => configOf({ store, ...washedOut }));
      expect(await monitor.report('e')).toEqual({
        ...before,
        rebuilding: true,
        reason: expect.stringContaining('being made again'),
      });
      expect(monitor.experiments()[0]).toMatchObject({
        rebuilding: true,
        publication: { summary: { rebuilding: true } },
      });
      await monitor.ingest(hours(200, 209, revenue));
      await until('progress', () => Number(monitor.health().journal.rebuild?.done) > 0);
      await monitor.stop();

      const next = await started({ store, ...washedOut });
      expect(next.health().journal.rebuild?.done).toBeGreaterThan(0);
      letGo();
      await until('the rebuild', () => !next.experiments()[0].rebuilding);
      await next.refresh();
      await expectAnalyzed(next, washedOut, [...many, ...hours(200, 209, revenue)]);
      expect(next.experiments()[0].publication?.revisions).toBe(0);
    });

    it('leaves the other experiments running, and no replaced cells behind', async () => {
      const other = city({ id: 'f' });
      const { monitor, store } = await running({ experiments: [city(), other] }, many);
      const letGo = stallAfterOneStep();
      await monitor.reload(() =>
        configOf({ store, experiments: [...washedOut.experiments, other] }),
      );
      expect(monitor.experiments().map(({ rebuilding }) => rebuilding)).toEqual([true, false]);
      await monitor.ingest(hours(200, 200, revenue, 'f'));
      await until(
        'the other experiment',
        () => monitor.experiments()[1].publication?.summary.lastPeriod === 200,
      );
      letGo();
      await monitor.refresh();
      const tool = await Store.open(configOf({ store }).store, 'tool');
      onTestFinished(() => tool.close());
      const { db } = await tool.ledger.look();
      expect(await db.selectFrom('periods').select('generation').distinct().execute()).toHaveLength(
        2,
      );
    });
  });

  describe('the history check', () => {
    it('counts what a renamed field makes unreadable, until the setting is restored or the periods are excluded', async () => {
      const events = [
        ...hours(0, 4, (cents) => ({ metric: 'revenue', cents })),
        ...hours(5, 29, (total) => ({ metric: 'revenue', total })),
      ];
      const { monitor, store } = await running(
        { fields: { value: 'cents' }, experiments: [city()] },
        events,
      );
      const under = async (changes: object) => {
        await correct(monitor, { store, fields: { value: 'total' }, experiments: [city(changes)] });
        return checkOf(monitor, 'history');
      };
      const warning = {
        status: 'warning',
        message: expect.stringMatching(
          /^20 values of revenue that counted in periods 0 to 4 .*periods\.exclude/,
        ),
      };
      expect(await under({})).toMatchObject(warning);
      expect(await under({ metrics: [{ id: 'revenue' }, { id: 'tips' }] })).toMatchObject(warning);
      expect(
        await under({ periods: { ...HOURLY, exclude: [{ from: 0, until: 5 }] } }),
      ).toBeUndefined();
    });

    it("sees a renamed outcome's field, although no event is rejected for it", async () => {
      const events = [
        ...hours(0, 4, (amount) => ({ revenue: amount, wait: 1 })),
        ...hours(5, 9, (gross) => ({ gross, wait: 1 })),
      ];
      const metrics = (from: string) => [
        city({ metrics: [{ id: 'revenue', from }, { id: 'wait' }] }),
      ];
      const { monitor, store } = await running({ experiments: metrics('revenue') }, events);
      await correct(monitor, { store, experiments: metrics('gross') });
      expect((await checkOf(monitor, 'history'))?.message).toMatch(/^20 values of revenue/);
    });

    it('sees a renamed field also when the metric takes its name', async () => {
      const events = [...hours(0, 4, revenue), ...hours(5, 9, (gross) => ({ gross }))];
      const { monitor, store } = await running({ experiments: [city()] }, events);
      await correct(monitor, { store, experiments: [city({ metrics: [{ id: 'gross' }] })] });
      expect((await checkOf(monitor, 'history'))?.message).toMatch(/^20 values .* periods 0 to 4/);
    });

    it('does not take the duplicates that a new id finds for a loss', async () => {
      const once = hours(0, 9, (amount) => ({ revenue: amount, order: 1 }));
      const { expectCorrected } = await running({ experiments: [city()] }, [
        ...once,
        ...once,
        '{',
        '{',
      ]);
      await expectCorrected({ fields: { id: 'order' }, experiments: [city()] });
    });

    it('warns when a second experiment leaves the assignments of the first without a name', async () => {
      const events = periods(0, 9).map((event) => ({ ...event, experiment: undefined }));
      const { monitor, store, expectCorrected } = await running({}, events);
      await correct(monitor, { store, experiments: [experiment(), experiment({ id: 'f' })] });
      expect((await checkOf(monitor, 'history'))?.message).toMatch(
        /^20 assignments .* name no experiment/,
      );
      await expectCorrected({});
    });
  });

  describe('periods with events that are not in the journal', () => {
    const both = (amount: number) => ({ revenue: amount, tips: 1, net: amount - 1 });
    const withTips = { metrics: [{ id: 'revenue' }, { id: 'tips' }] };

    /** The first ten hours have expired, and the next ten are in the journal. */
    async function partlyExpired(early = hours(0, 9, both), late = hours(10, 19, both)) {
      const store = { ...(await create()).store, keepEvents: '2d' };
      let now = START + 20 * 60 * MINUTE;
      const monitor = await started({ store, experiments: [city()] }, { clock: () => now });
      for (const events of [early, late]) {
        await monitor.ingest(events);
        now += 30 * 60 * MINUTE;
      }
      await monitor.refresh();
      expect(monitor.health().journal.events).toBe(late.length);
      return {
        monitor,
        under: (changes: object, settings = {}) =>
          correct(monitor, { store, experiments: [city(changes)], ...settings }),
      };
    }

    it('are carried whole, take late events once, and are named until they are excluded', async () => {
      const { monitor, under } = await partlyExpired();
      await monitor.ingest([outcome(3, 1000)]);
      await under(withTips);
      await monitor.ingest([outcome(3, 500)]);
      await under({ ...withTips, units: UNITS.toReversed() });
      const events = [...hours(0, 19, both), outcome(3, 1000), outcome(3, 500)];
      const settings = { experiments: [city({ ...withTips, units: UNITS.toReversed() })] };
      expect((await monitor.report('e'))?.results[0]).toEqual(
        analyzed(settings, events).results[0],
      );
      for (const id of ['history', 'outcome-history']) {
        expect((await checkOf(monitor, id))?.message).toContain(
          '"tips" may lack values in periods 0 to 9',
        );
      }

      const excluded = { ...withTips, periods: { ...HOURLY, exclude: [{ from: 0, until: 10 }] } };
      await under(excluded);
      expect(await monitor.report('e')).toEqual(
        analyzed({ experiments: [city(excluded)] }, events),
      );
    });

    it('warn of changed fields until they are changed back', async () => {
      const { monitor, under } = await partlyExpired();
      await under({}, { fields: { value: 'net' } });
      expect((await checkOf(monitor, 'history'))?.message).toContain(
        'The change of fields.value does not apply to periods 0 to 9',
      );
      expect((await monitor.report('e'))?.reason).toContain(
        'wrong sign: see the check setting-history',
      );
      await under({});
      expect(await monitor.report('e')).toEqual(
        analyzed({ experiments: [city()] }, hours(0, 19, both)),
      );
    });

    it('refuse, with the way out, a change that would misread them', async () => {
      const { under } = await partlyExpired();
      const changed = (change: object) => ({ periods: { ...HOURLY, ...change } });
      for (const [change, words] of [
        [changed({ length: '2h' }), 'periods.length was 1h and is now 2h'],
        [changed({ start: '2026-01-02T00:00:00Z' }), 'periods.start was 2026-03-02T00:00:00.000Z'],
        [changed({ washout: '5m' }), 'periods.washout'],
        [changed({ cooldown: '5m' }), 'periods.cooldown'],
        [changed({ first: 1 }), 'periods.first was 0 and is now 1'],
        [changed({ timezone: 'Europe/Berlin' }), 'periods.timezone'],
        [{ arms: { treated: ['0'], control: ['1'] } }, '"1" was treated and is now control'],
      ] as const) {
        await expect(under(change)).rejects.toThrow(
          new RegExp(`${words}.*periods 0 to 9.*a new id`),
        );
      }
      await under(changed({ grace: '5m', count: 99 }));
    });

    it('are rebuilt all the same if only their schedule of assignments has expired', async () => {
      const events = hours(0, 19, both);
      const { monitor, under } = await partlyExpired(
        events.filter((event) => 'treatment' in event),
        events.filter((event) => 'revenue' in event),
      );
      await under(withTips);
      expect(await monitor.report('e')).toEqual(
        analyzed({ experiments: [city(withTips)] }, events),
      );
    });

    it('are named for a new experiment that began before the journal', async () => {
      const { monitor, under } = await partlyExpired();
      await under(
        {},
        {
          experiments: [
            city({ id: 'f' }),
            city({ id: 'g', periods: { ...HOURLY, start: '2026-03-09T00:00:00Z' } }),
          ],
        },
      );
      expect((await checkOf(monitor, 'history', 'f'))?.message).toContain(
        'periods 0 to 10 may have come before the experiment was configured',
      );
      expect(await checkOf(monitor, 'history', 'g')).toBeUndefined();
    });
  });

  describe('with no journal', () => {
    async function unjournaled(changes: object, events: unknown[]) {
      const store = { ...(await create()).store, keepEvents: 0 };
      const monitor = await started({ store, experiments: [city(changes)] });
      await monitor.ingest(events);
      return {
        monitor,
        under: (changes: object) => correct(monitor, { store, experiments: [city(changes)] }),
      };
    }

    it('replacing the only outcome warns, though all its events were rejected', async () => {
      const { monitor, under } = await unjournaled(
        { metrics: [{ id: 'revnue' }] },
        hours(0, 9, revenue),
      );
      await under({});
      await monitor.ingest(hours(10, 19, revenue));
      await monitor.refresh();
      expect(monitor.health().journal).toEqual({ events: 0, bytes: 0, rebuild: null });
      expect((await checkOf(monitor, 'outcome-history'))?.message).toContain(
        '"revenue" may lack values in periods 0 to 9',
      );
    });

    it('a unit that is removed and put back has its cells again', async () => {
      const { monitor, under } = await unjournaled({}, hours(0, 9, revenue));
      await under({ units: ['c', 'a'] });
      await under({});
      expect(await monitor.report('e')).toEqual(
        analyzed({ experiments: [city()] }, hours(0, 9, revenue)),
      );
    });

    it('a counted outcome may be summed only if its events had values', async () => {
      const counted = { metrics: [{ id: 'revenue', kind: 'count' }] };
      const { monitor, under } = await unjournaled(counted, [outcome(0, 3)]);
      await under({});
      await under(counted);
      await monitor.ingest([{ unit: 'a', period: 0, metric: 'revenue' }]);
      await expect(under({})).rejects.toThrow(/revenue was counted from events without a value/);
    });

    it('moving the end later before it is reached warns of nothing', async () => {
      const { monitor, under } = await unjournaled(
        { periods: { ...HOURLY, end: 30 } },
        hours(0, 9, revenue),
      );
      await under({ periods: { ...HOURLY, end: 60 } });
      expect(await checkOf(monitor, 'history')).toBeUndefined();
    });

    it('an experiment that was out for a while warns until all of that while is excluded', async () => {
      const { monitor, under } = await unjournaled({}, hours(0, 9, revenue));
      await under({ id: 'other' });
      await monitor.ingest(hours(10, 24, revenue));
      await under({});
      await monitor.ingest(hours(25, 29, revenue));
      await under({ periods: { ...HOURLY, exclude: [{ from: 9, until: 25 }] } });
      expect((await checkOf(monitor, 'history'))?.message).toContain('periods 9 to 25');
      await under({ periods: { ...HOURLY, exclude: [{ from: 9, until: 26 }] } });
      expect(await checkOf(monitor, 'history')).toBeUndefined();
    });

    it('a washout that comes with a new clock is said not to apply', async () => {
      const { monitor, under } = await unjournaled({ periods: { grace: 0 } }, periods(0, 9));
      await under({ periods: { ...HOURLY, washout: '10m' } });
      expect((await checkOf(monitor, 'history'))?.message).toContain(
        'periods.washout does not apply to periods 0 to 9',
      );
    });

    it('moving the end later warns of what was ignored meanwhile', async () => {
      const { monitor, under } = await unjournaled(
        { periods: { ...HOURLY, end: 5 } },
        hours(0, 9, revenue),
      );
      await under({});
      expect((await checkOf(monitor, 'history'))?.message).toContain(
        'Events of period 5 may have come',
      );
    });
  });
});
