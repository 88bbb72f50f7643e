/** What a reader is told of whole experiments, in the view that the page and the terminal share. */
import { expect, test } from 'vitest';
import { estimateAll } from '../../src/estimators/estimator.js';
import { ticksOf } from '../../src/page/client/ticks.js';
import { experimentView } from '../../src/page/overview.js';
import { periodClockOf } from '../../src/experiment/timeline.js';
import { marketplace } from '../../src/simulation/marketplace.js';
import { plantEffects } from '../../src/simulation/plant.js';
import { cityExperiment } from '../support/city.js';

/** The clocks there go forward on the second day. */
const BERLIN = { start: '2026-03-28T00:00:00', timezone: 'Europe/Berlin', length: '1h' };
const APART = { interference: { type: 'none' }, metrics: [{ id: 'revenue' }] };

function viewOf(settings, periods, revenue, changes = {}) {
  const experiment = cityExperiment(10, { ...APART, periods: BERLIN, ...settings });
  const baseline = marketplace(experiment, { seed: 1, periods, history: 24, orders: 50 });
  const planted = plantEffects(experiment, baseline, { seed: 1, effects: { revenue } });
  const summary = {
    ...estimateAll(
      experiment,
      [...planted].map(({ cells }) => cells),
    ),
    ...changes,
  };
  return { summary, ...experimentView({ experiment, summary }, 0) };
}

const labelsOf = (table) =>
  table.contrasts.flatMap(({ results }) =>
    results.map(({ name, badges }) => [name, badges[0].label]),
  );
const numberOf = (text) => Number(text.replace(/[,+%]/g, '').replace('−', '-'));

test('only the total effect is called harm or benefit, and other contrasts stand apart', () => {
  const contrasts = [{ id: 'own', treated: { own: 1 }, control: { own: 0 } }, { id: 'all' }];
  const units = [...'abcdefghij'].map((id, at) => ({ id, group: String(at >> 1) }));
  const settings = { contrasts, units, interference: { type: 'group' } };
  const view = viewOf(settings, 100, { direct: 0.3, spillover: -0.6 });
  expect(view.title).toBe('Stop');
  expect(labelsOf(view.shipping)).toEqual([['revenue', 'Harm']]);
  expect(labelsOf(view.others)).toEqual([['revenue · own', 'Better']]);
  expect(view.others.contrasts[0].about).toBe(
    'A unit under treatment, against one under control, whatever its neighbours have.',
  );
});

test('a sum has levels and a total for a day, which says what it leaves out, and a mean has no total', () => {
  const metrics = [{ id: 'revenue' }, { id: 'basket', kind: 'mean', from: 'revenue' }];
  const { shipping, summary } = viewOf({ metrics, periods: { ...BERLIN, washout: '10m' } }, 60, {
    direct: 0.2,
  });
  const [revenue, basket] = shipping.contrasts[0].results.map(({ figures }) =>
    figures.map(({ value }) => value),
  );
  const { estimate, baseline } = summary.results[0].average;
  const expected = [
    (100 * estimate) / baseline,
    estimate,
    baseline,
    baseline + estimate,
    240 * estimate,
  ];
  expect(revenue.map((text, at) => numberOf(text) / expected[at])).toEqual(
    Array(5).fill(expect.closeTo(1, 1)),
  );
  expect([shipping.headings[4], basket[4]]).toEqual(['Whole market, a day', '–']);
  expect(shipping.notes.join(' ')).toMatch(
    /leaves out the 10 minutes of washout.*A mean, .* no total/,
  );
});

test('a benefit that has turned to harm is not offered as what shipping would bring', () => {
  const { title, shipping } = viewOf({}, 100, (period) => ({ direct: period < 88 ? 0.5 : -0.8 }));
  const [{ badges, headline }] = shipping.contrasts[0].results;
  expect([title, ...badges.map(({ label, tone }) => `${label}: ${tone}`)]).toEqual([
    'Stop',
    'Benefit: neutral',
    'Recent harm: bad',
  ]);
  expect(headline).toBe('Lately, the effect on revenue has been for the worse.');
  expect(shipping.headings.join()).not.toContain('a day');
});

test('with three arms, each has its decision and its rows, and one against another stands apart', () => {
  const arms = { control: ['flat'], small: ['x1.2'], large: ['x1.5'] };
  const design = { type: 'bernoulli', probability: { small: 0.33, large: 0.33 } };
  const contrasts = [
    { id: 'small' },
    { id: 'large' },
    { id: 'step', arm: 'large', against: 'small' },
  ];
  const view = viewOf({ arms, design, contrasts }, 60, { direct: 0.6 });
  expect([view.title, ...view.arms.map(({ arm }) => arm)]).toEqual([
    'Ship large',
    'small',
    'large',
  ]);
  expect(labelsOf(view.shipping)).toEqual([
    ['revenue · small', 'Benefit'],
    ['revenue · large', 'Benefit'],
  ]);
  expect(view.others.contrasts).toMatchObject([
    { about: 'All units under large, against all under small.' },
  ]);
});

test('a trial of one draw that ends without a sequence gives its range for one look', () => {
  const design = { type: 'complete', treated: 5, hold: 14 };
  const { shipping } = viewOf({ design, periods: { count: 14 } }, 14, { direct: 0.3 });
  expect(shipping.notes.join(' ')).toMatch(/the range for one look holds: \+\S+ to \+\d/);
});

test('a total that lacks some units does not pass for the whole market', () => {
  const edges = [1, 2, 3, 4, 5].map((leaf) => ['0', String(leaf)]);
  const units = [...'0123456789'];
  const design = { type: 'complete', treated: 5 };
  const { shipping } = viewOf({ units, design, interference: { type: 'network', edges } }, 60, {});
  expect(shipping.headings[4]).toBe('Measured units, a day');
  expect(shipping.notes.join(' ')).toContain('for 9 of the 10 units');
});

test('progress, exclusions and the wait for a verdict are told in the time zone of the experiment', () => {
  const exclude = [{ from: 24, until: 28, reason: 'outage' }];
  const view = viewOf({ periods: { ...BERLIN, count: 2000, exclude } }, 60, { direct: 0.03 });
  expect(Object.fromEntries(view.progress.facts)).toEqual({
    Start: 'Sat 28 Mar 2026, 00:00',
    'Data up to': 'Mon 30 Mar 2026, 13:00',
    'Planned end': 'Fri 19 Jun 2026, 09:00',
    Progress: '56 of 1,996 periods',
    'Time zone': 'Europe/Berlin',
  });
  expect(view.excluded).toEqual([
    'Excluded: Sun 29 Mar 2026, 00:00 until Sun 29 Mar 2026, 05:00 (periods 24 to 27): outage',
  ]);
  expect(view.progress.outlook).toEqual([
    expect.stringMatching(
      /^If the effect on revenue stays at \+.*%, a verdict should take about \d+ days more, until \w+ \d+ Apr 2026\.$/,
    ),
  ]);
});

test('estimates from before a change of configuration get no dates and no total from the new one', () => {
  const view = viewOf({}, 60, { direct: 0.03 }, { rebuilding: true });
  expect(view.rebuilding).toContain('from before the change');
  expect(JSON.stringify([view.progress, view.shipping])).not.toMatch(/2026|a day/);
});

test("a chart's marks fall on local midnights, on both sides of a change of the clocks", () => {
  const { periods } = cityExperiment(1, { periods: BERLIN });
  expect(ticksOf(3, 80, 4, periodClockOf(periods, 0, 80))).toEqual([
    { period: 24, label: '29 Mar' },
    { period: 47, label: '30 Mar' },
    { period: 71, label: '31 Mar' },
  ]);
});
