import { describe, expect, it } from 'vitest';
import { until } from '../support/poll.js';
import {
  assignments,
  CLOCKED,
  experiment,
  inFastTime,
  lastShown,
  NUMBERED,
  outcome,
  periods,
  started,
  TestLog,
} from './harness.js';

describe('a period on the clock', () => {
  it('is shown when its grace has passed, and not before', async () => {
    const { at } = await inFastTime({ periods: CLOCKED });
    expect(await at(10, periods(0))).toBeNull();
    expect(await at(30.9, periods(1))).toBeNull();
    expect(await at(31)).toBe(0);
  });

  it('is shown after traffic stops, and the periods without traffic are not', async () => {
    const { at, monitor } = await inFastTime({ periods: CLOCKED });
    await at(10, [...periods(0), ...assignments(1), ...assignments(2)]);
    expect(await at(31)).toBe(0);
    const { publishedAt } = monitor.experiments()[0].publication!;
    expect(await at(600)).toBe(0);
    expect(monitor.experiments()[0].publication?.publishedAt).toBe(publishedAt);
  });

  it('is neither hurried nor held by an event dated next year', async () => {
    const { at, monitor } = await inFastTime({ periods: CLOCKED });
    const stray = { unit: 'a', timestamp: '2027-03-02T00:10:00Z', metric: 'revenue', value: 1 };
    expect(await at(10, [stray, ...periods(0)])).toBeNull();
    expect(await at(31)).toBe(0);
    expect(await monitor.rejected(5)).toMatchObject([{ reason: 'future' }]);
  });

  it('is not shown while a replay is still delivering it', async () => {
    const { at } = await inFastTime({ periods: CLOCKED });
    const second = 1 / 60;
    await at(9000, periods(0, 5));
    await at(9000 + 0.9 * second, [outcome(5)]);
    expect(await at(9000 + 1.5 * second)).toBe(4);
    expect(await at(9000 + 2 * second)).toBe(5);
  });

  it('is shown by a timer, with no event or refresh to prompt it', async () => {
    const start = new Date(Date.now()).toISOString();
    const monitor = await started({
      experiments: [experiment({ periods: { start, length: '1s', grace: '200ms' } })],
    });
    await monitor.ingest(periods(0));
    await until('period 0', () => lastShown(monitor) === 0);
    expect(monitor.experiments()[0].publication?.publishedAt).toBeGreaterThanOrEqual(
      Date.parse(start) + 1200,
    );
  });
});

describe('a numbered period', () => {
  it('is shown once its events have stopped for the grace', async () => {
    const { at } = await inFastTime({ periods: NUMBERED });
    await at(0, periods(0));
    await at(0.9, [outcome(0)]);
    expect(await at(1.8)).toBeNull();
    expect(await at(1.9)).toBe(0);
  });

  it('is shown a grace after the next has outcomes, though stragglers never stop', async () => {
    const { at } = await inFastTime({ periods: NUMBERED });
    await at(0, periods(0));
    await at(0.5, periods(1));
    // The clock moves before a call's events are stored, so no silence may last a whole grace.
    await at(0.9, [outcome(0), outcome(1)]);
    expect(await at(1.4, [outcome(0), outcome(1)])).toBeNull();
    expect(await at(1.5, [outcome(0), outcome(1)])).toBe(0);
  });

  it('is not starved where the numbers have gaps', async () => {
    const { at } = await inFastTime({ periods: NUMBERED });
    await at(0, [...periods(10), ...periods(20), ...periods(30)]);
    await at(0.5, [outcome(10), outcome(20), outcome(30)]);
    expect(await at(1, [outcome(10), outcome(20), outcome(30)])).toBe(10);
  });

  it('is not shown for its assignments alone', async () => {
    const { at } = await inFastTime({ periods: NUMBERED });
    await at(0, [...periods(0), ...assignments(1)]);
    expect(await at(5)).toBe(0);
    expect(await at(6, [outcome(1)])).toBe(0);
    expect(await at(7)).toBe(1);
  });

  it('is neither hurried nor held by a stray far-off period', async () => {
    const { at } = await inFastTime({ periods: NUMBERED });
    await at(0, periods(0));
    await at(0.1, [outcome(99_999)]);
    for (const minute of [0.8, 1.6, 2.4]) expect(await at(minute, [outcome(0)])).toBeNull();
    await at(3, periods(1));
    expect(await at(3.5, [outcome(1)])).toBe(0);
  });

  it('waits its grace even after a stray has been shown in a pause', async () => {
    const { at, monitor } = await inFastTime({ periods: NUMBERED });
    const shown = async () =>
      (await monitor.report('e'))?.results[0].periods.map(({ period }) => period);
    await at(0, [...periods(0, 1), outcome(500)]);
    await at(5);
    expect(await at(6, assignments(2))).toBe(1);
    await at(6.5, [outcome(2)]);
    await at(7.4);
    expect(await shown()).toEqual([0, 1]);
    await at(7.5);
    expect(await shown()).toEqual([0, 1, 2]);
    expect(monitor.experiments()[0].publication?.revisions).toBe(0);
  });

  it('does not hide those after it when it comes wholly late', async () => {
    const { at } = await inFastTime({ periods: NUMBERED });
    await at(0, [...periods(0, 2), ...periods(4, 9)]);
    await at(1);
    expect(await at(2, periods(3))).toBe(9);
  });
});

describe('a backlog', () => {
  async function withLog() {
    const log = new TestLog();
    const monitor = await started({}, { logEnds: log.logEnds });
    return { log, monitor };
  }

  it('shows nothing while one partition is read far behind the others', async () => {
    const { log, monitor } = await withLog();
    log.append(0, periods(0, 9));
    log.append(1, [outcome(0, 100), outcome(9, 100)]);
    await log.read(monitor, 0);
    await log.read(monitor, 1, 1);
    await monitor.refresh();
    await monitor.refresh();
    expect(lastShown(monitor)).toBeNull();

    await log.read(monitor, 1);
    await until('the backlog', () => lastShown(monitor) === 9);
    expect(monitor.experiments()[0].publication?.revisions).toBe(0);
  });

  it('shows periods under traffic that the reader never gets ahead of', async () => {
    const { log, monitor } = await withLog();
    let next = 0;
    log.append(0, periods(next++));
    await until('period 3', async () => {
      log.append(0, periods(next++));
      await log.read(monitor, 0, 4);
      return (lastShown(monitor) ?? 0) >= 3;
    });
  });

  it('holds periods while the ends of the log are unknown', async () => {
    let [reachable, asked] = [false, 0];
    const logEnds = async () => (
      asked++,
      reachable ? [] : Promise.reject(new Error('broker down'))
    );
    const monitor = await started({}, { logEnds });
    await monitor.ingest(periods(0));
    await until('a question', () => asked > 0);
    await monitor.refresh();
    expect(lastShown(monitor)).toBeNull();
    reachable = true;
    await until('period 0', () => lastShown(monitor) === 0);
  });
});

it('ends an experiment at its planned length, by its periods or by the clock', async () => {
  const numbered = await inFastTime({ periods: { grace: 0, count: 3 } });
  await numbered.at(0, periods(0, 1));
  expect(numbered.monitor.experiments()[0].ended).toBe(false);
  await numbered.at(0, periods(2));
  expect(numbered.monitor.experiments()[0].ended).toBe(true);

  const clocked = await inFastTime({ periods: { ...CLOCKED, count: 3 } });
  await clocked.at(90);
  expect(clocked.monitor.experiments()[0].ended).toBe(false);
  await clocked.at(91);
  expect(clocked.monitor.experiments()[0].ended).toBe(true);
});
