/** What the events do not show is asked, and never guessed. */
import { expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { createRandom } from '../../src/simulation/random.js';
import { refusal } from '../config/support.js';
import { coins, draft, iso, MINUTE, panel, range, sketch, START, table, ZONES } from './support.js';

const WEEK = 7 * 1440 * MINUTE;

/** Amounts that vary as sales do. */
function amounts() {
  const random = createRandom(3);
  return () => (1 + 60 * random.uniform()).toFixed(2);
}

function weekOfOrders(zones = 20, seed = 1) {
  const [coin, random, amount] = [coins(), createRandom(seed, 'week'), amounts()];
  const rows = range(300).map(() => {
    const [zone, seconds] = [`z${random.integer(zones)}`, random.integer(WEEK / 1000)];
    return [zone, iso(START + 1000 * seconds), coin(zone, Math.floor(seconds / 1800)), amount()];
  });
  return table('zone,time,arm,revenue', rows);
}

test('300 rows spread over a week: the length of a period is asked for', async () => {
  const { asked, configPath } = await sketch(weekOfOrders());
  expect(Object.keys(asked)).toEqual(['periods.length']);
  expect(await refusal(() => loadConfig(configPath))).toMatch(
    /draft\.yaml:\d+: experiments\[0\]\.periods\.length: fill this in\. How long is a period/,
  );
  const answers = { 'periods.length': '30m', 'periods.start': iso(START) };
  const { experiment, events } = await draft(weekOfOrders(), answers);
  expect(experiment.periods).toMatchObject({ start: START, length: 30 * MINUTE });
  expect(events.accepted).toBe(300);
});

test('from few orders, periods are either right or open', async () => {
  const outcomes = new Set<string>();
  for (const seed of range(30)) {
    const { written, asked } = await sketch(weekOfOrders(1 + (seed % 6), seed));
    const [{ periods }] = written.experiments as { periods: { start: string; length: string } }[];
    const isOpen = asked['periods.length'] ?? asked['periods.start'];
    outcomes.add(
      isOpen ? 'open' : `${periods.length} ${Date.parse(periods.start) % (30 * MINUTE)}`,
    );
  }
  expect(outcomes).toEqual(new Set(['open', '30m 0']));
});

const withEligibility = (name) => {
  const [coin, isEligible, amount] = [coins(), coins(0.6), amounts()];
  range(7).forEach(isEligible);
  const rows = panel(60, (zone, period) => {
    const eligible = isEligible(zone, period);
    return [zone, period, eligible, eligible && coin(zone, period), amount()];
  });
  return table(`zone,period,${name},arm,revenue`, rows);
};

test('coins only where a unit is eligible: a column that may say so is named', async () => {
  const content = withEligibility('in_stock');
  expect((await sketch(content)).asked.design).toContain('where "in_stock" is "0"');
  expect((await sketch(content, { design: '0.5' })).said).toContain('estimates are wrong unless');
});

test('a column that is named for eligibility is drafted, with the chance among the eligible', async () => {
  const { experiment } = await draft(withEligibility('eligible'));
  expect(experiment.design).toMatchObject({ probability: [{ value: 0.5 }], eligibility: true });
});

const withChances = (name, logged) => {
  const [random, amount] = [createRandom(1), amounts()];
  const rows = panel(100, (zone, period, index) => {
    const chance = index < 3 ? 0.2 : 0.8;
    const arm = Number(random.uniform() < chance);
    return [zone, period, logged(chance, arm), arm, amount()];
  });
  return table(`zone,period,${name},arm,revenue`, rows);
};

test.each([
  ['propensity', (chance) => 1 - chance / 2, '"propensity" gives units different chances'],
  ['size', (chance) => chance, 'Some units are treated far more often'],
])(
  'chances that differ by unit, and that %s does not give, are asked for',
  async (name, logged, sign) => {
    expect((await sketch(withChances(name, logged))).asked.design).toContain(sign);
  },
);

test.each([
  ['treated', (chance) => chance],
  ['given', (chance, arm) => (arm ? chance : 1 - chance)],
])('a column with the chance of the %s arm is drafted as a logged design', async (of, logged) => {
  const { experiment, written } = await draft(withChances('propensity', logged));
  expect(experiment.design).toMatchObject({ type: 'logged', of });
  expect(written.fields.probability).toBe('propensity');
});

test.each<[string, (coin: ReturnType<typeof coins>, index: number, t: number) => number, string]>([
  ['alternate', (_, index, t) => (index + t) % 2, 'far more often than coins'],
  [
    'come in balanced pairs, from the midst of one',
    (coin, index, t) => coin(index, (t + 1) >> 1) ^ (t % 2),
    'type: blocks',
  ],
  ['pairs of units share', (coin, index, t) => coin(index >> 1, t), 'always have the same arm'],
  ['roll out', (_, index, t) => Number(t > 10 * index + 5), 'never leave'],
])('arms that %s are not passed off as coins', async (_, armOf, sign) => {
  const [coin, amount] = [coins(), amounts()];
  const rows = panel(80, (zone, t, index) => [zone, t, armOf(coin, index, t), amount()]);
  expect((await sketch(table('zone,period,arm,revenue', rows))).asked.design).toContain(sign);
});

test('balanced blocks and matched pairs are drafted as such', async () => {
  const [coin, amount] = [coins(), amounts()];
  const drafted = async (armOf) => {
    const row = (zone, t, index) => [zone, `p${index >> 1}`, t, armOf(index, t), amount()];
    return (await draft(table('zone,pair,period,arm,revenue', panel(80, row)))).experiment;
  };
  const blocks = await drafted((index, t) => coin(index, t >> 1) ^ (t % 2));
  expect(blocks.design).toMatchObject({ type: 'blocks', size: 2, by: 'unit' });
  const byPair = await drafted((index, t) => coin(index >> 1, t >> 1) ^ (t % 2));
  expect(byPair.design).toMatchObject({ type: 'blocks', size: 2, by: 'cluster' });
  const pairs = await drafted((index, t) => coin(index >> 1, t) ^ (index % 2));
  expect(pairs.design).toMatchObject({ type: 'stratified', treated: 1 });
  expect(new Set(pairs.units.map(({ stratum }) => stratum)).size).toBe(ZONES.length / 2);
});

test('an unfair coin is drafted only if one round probability fits', async () => {
  const sample = (periods: number) => {
    const [coin, amount] = [coins(0.2), amounts()];
    const rows = panel(periods, (zone, t) => [zone, t, coin(zone, t), amount()]);
    return table('zone,period,arm,revenue', rows);
  };
  expect((await sketch(sample(15))).asked.design).toContain('does not show the probability');
  const { experiment } = await draft(sample(400));
  expect(experiment.design).toMatchObject({ probability: [{ value: 0.2 }] });
});

test('a few switches that all fit a longer hold raise a question', async () => {
  const rows = [...'111111111100110011000000'].map((arm, period) => [period, arm, period]);
  expect((await sketch(table('period,arm,revenue', rows))).asked.design).toContain('hold: 2');
});

test.each(['click', 'liked'])('the outcome %s is not taken for the arm', async (name) => {
  const coin = coins();
  const rows = panel(40, (zone, day) => [zone, day, coin(zone, day), day]);
  const { asked } = await sketch(table(`zone,day,${name},revenue`, rows));
  expect(asked['fields.treatment']).toContain(`"${name}"`);
});

test('codes that only look like periods are not taken for them', async () => {
  const [coin, amount] = [coins(), amounts()];
  const airports = [10397, 11298, 12478, 12892, 13930, 14771];
  const rows = range(120).map((row) => [
    ZONES[row % 6],
    airports[((row / 6) % 6) | 0],
    coin(row),
    amount(),
  ]);
  const ask = async (name: string) => (await sketch(table(`zone,${name},arm,revenue`, rows))).asked;
  expect(await ask('airport')).toHaveProperty(['input.rows']);
  expect(await ask('slot')).toHaveProperty(['fields.period']);
});

test('the time before a treatment is not counted as treated', async () => {
  const amount = amounts();
  const day = (number: number) => iso(START + number * 1440 * MINUTE).slice(0, 10);
  const rows = panel(30, (zone, t, index) => [
    zone,
    day(t),
    t < 20 ? 'pre' : 'post',
    index % 2,
    amount(),
  ]);
  const content = table('geo,date,phase,treatment,sales', rows);
  const { asked } = await sketch(content);
  expect(Object.keys(asked)).toEqual(['periods.start', 'periods.end']);
  expect(asked['periods.start']).toContain('"phase" may tell');
  const { experiment } = await draft(content, { 'periods.start': day(20), 'periods.end': 'none' });
  expect(experiment.periods.start).toBe(Date.parse(day(20)));
  expect(experiment.design.draws).toEqual([0]);
});

test('nor is it, where periods are numbered from 0', async () => {
  const rows = panel(2, (zone, period, index) => [zone, period, index % 2, 10 * index + period]);
  expect((await sketch(table('zone,period,arm,sales', rows))).asked).toHaveProperty([
    'periods.first',
  ]);
});

test('a true is_control is not taken for treated', async () => {
  const [coin, amount] = [coins(), amounts()];
  const rows = panel(30, (zone, t) => [zone, t, coin(zone, t), amount()]);
  const { asked } = await sketch(table('zone,period,is_control,revenue', rows));
  expect(asked).toHaveProperty(['arms.control']);
});

test('cells without an arm are pointed out', async () => {
  expect(
    (await sketch(weekOfOrders(), { 'periods.length': '30m', 'periods.start': iso(START) })).said,
  ).toMatch(/9\d% of the cells have no arm/);
});

test('ratings are averaged if their name says so, and otherwise asked about', async () => {
  const [coin, random] = [coins(), createRandom(4)];
  const rows = panel(30, (zone, day) =>
    range(1 + random.integer(3)).map(() => [zone, day, coin(zone, day), 1 + random.integer(7)]),
  ).flat();
  const { experiment } = await draft(table('person,day,arm,mood', rows));
  expect(experiment.metrics).toMatchObject([{ id: 'mood', kind: 'mean' }]);
  const { asked } = await sketch(table('person,day,arm,cheerful', rows));
  expect(asked['metrics.cheerful.kind']).toContain('looks like a rating');
});

test('arms whose names do not say which is control are asked about', async () => {
  const [coin, amount] = [coins(), amounts()];
  const rows = panel(30, (zone, t) => [zone, t, 1 + coin(zone, t), amount()]);
  const content = table('zone,period,arm,revenue', rows);
  expect((await sketch(content)).asked).toHaveProperty(['arms.control']);
  const { experiment } = await draft(content, { 'arms.control': '2' });
  expect(experiment.arms).toEqual({ control: ['2'], treated: ['1'] });
});

test.each([
  [{ 'period.length': '1h' }, 'Did you mean periods.length?'],
  [{ 'periods.length': 'soon' }, 'expected a duration'],
  [{ 'fields.unit': 'city' }, 'one of "zone"'],
  [
    { 'periods.length': '30m', 'periods.start': iso(START), 'metrics.tips.kind': 'sum' },
    'no place for an answer',
  ],
])('the answer %j is refused with the cause', async (answers, message) => {
  expect(await refusal(() => sketch(weekOfOrders(), answers))).toContain(message);
});
