import { describe, expect, it } from 'vitest';
import { emptyCells } from '../../src/experiment/cells.js';
import { marketplace } from '../../src/simulation/marketplace.js';
import { usableHistory } from '../../src/simulation/planning/history.js';
import { perform } from '../../src/simulation/planning/jobs.js';
import { planExperiment } from '../../src/simulation/planning/plan.js';
import { detectableEffect, detection } from '../../src/simulation/planning/power.js';
import { rerun } from '../../src/simulation/planning/rerun.js';
import { searchDesigns } from '../../src/simulation/planning/search.js';
import { calibrate } from '../studies/plan-calibration.js';
import { cityExperiment } from '../support/city.js';

const small = (settings = {}) =>
  cityExperiment(8, { interference: { type: 'none' }, metrics: [{ id: 'revenue' }], ...settings });
const past = (experiment, periods) => [...marketplace(experiment, { seed: 1, periods })];
const quick = { power: 0.8, runs: 10, seed: 1, holds: [1] };

describe('a plan', () => {
  it('gives an effect that is detected in about 80% of runs, about when it says', async () => {
    const experiment = small({ periods: { count: 72 } });
    const found = await calibrate(experiment, past(experiment, 72), { runs: 200, planRuns: 100 });
    // Each side's runs have a standard error of 2.8 points.
    expect(Math.abs(found.power - 0.8)).toBeLessThan(0.1);
    expect(Math.abs(found.medianPeriods - found.detectable.medianPeriods)).toBeLessThan(10);
  });

  it('sizes every kind of metric, and needs less for one look than for a verdict', async () => {
    const experiment = small({
      metrics: [
        { id: 'revenue' },
        { id: 'orders', kind: 'count', from: 'revenue' },
        { id: 'heat', kind: 'reading', goal: 'decrease' },
        { id: 'bill', kind: 'mean', from: 'revenue' },
        { id: 'basket', kind: 'ratio', numerator: 'revenue', denominator: 'orders' },
      ],
    });
    const plan = await planExperiment(experiment, past(experiment, 40), {
      ...quick,
      effects: [0, 1],
    });
    for (const { candidates } of plan.results) {
      const [{ detectable, oneLook, effects }] = candidates;
      expect(oneLook.effect).toBeLessThan(detectable.effect);
      expect(effects[0].power).toBeLessThan(0.25);
      expect(effects[1].power).toBe(1);
    }
    const [bill, basket] = plan.results.slice(-2).map(({ candidates }) => candidates[0].detectable);
    expect(basket.effect).toBeCloseTo(bill.effect, 6);
  });

  it('finds that a carryover calls for a longer hold, and that its absence does not', async () => {
    const sizes = async (carryover) => {
      const experiment = small({ carryover });
      const plan = await planExperiment(experiment, past(experiment, 120), {
        ...quick,
        holds: [1, 6],
      });
      return plan.results[0].candidates.map(({ detectable }) => detectable?.effect ?? Infinity);
    };
    const [without, withIt] = [await sizes(0), await sizes(4)];
    expect(without[0]).toBeLessThan(without[1]);
    expect(withIt[0]).toBeGreaterThan(withIt[1]);
  });

  it('marks what it says of more periods than the history has', async () => {
    const experiment = small({ periods: { count: 160 } });
    const plan = await planExperiment(experiment, past(experiment, 40), quick);
    const [{ detectable, extrapolated }] = plan.results[0].candidates;
    expect(plan).toMatchObject({ periods: 40, plannedPeriods: 160 });
    expect(extrapolated.effect).toBeCloseTo(detectable.effect / 2);
  });

  it('gives no figure when no verdict can come', async () => {
    const experiment = small();
    const plan = await planExperiment(experiment, past(experiment, 40), { ...quick, holds: [40] });
    expect(plan.results[0].candidates).toEqual([
      { hold: 40, detectable: null, oneLook: null, extrapolated: null, effects: [] },
    ]);
  });

  it('refuses too short a history', async () => {
    const planning = planExperiment(small(), past(small(), 9), quick);
    await expect(planning).rejects.toThrow(/9 periods in a row.*at least 10/);
  });
});

describe('a plan for an additive contrast', () => {
  it('plants an effect that the additive estimator finds whole', async () => {
    const experiment = cityExperiment(16, {
      metrics: [{ id: 'revenue' }],
      carryover: 1,
      contrasts: [{ id: 'total', assume: 'additive' }],
    });
    const trials = [];
    const delegate = async ({ trial }) => trials.push(trial);
    await planExperiment(experiment, past(experiment, 100), { ...quick, holds: [1], delegate });
    const errors = [0, 1, 2, 3, 4, 5].map((run) => {
      const [seen, mirrored] = rerun(trials[0], run, 1e6);
      return (seen.oneLook - mirrored.oneLook) / 2 / 1e6;
    });
    expect(Math.abs(errors.reduce((sum, error) => sum + error) / errors.length)).toBeLessThan(0.1);
  });
});

describe("a search's reruns", () => {
  it('size an effect that fresh runs detect about as often as asked', () => {
    const experiment = small({ periods: { count: 40 } });
    const trial = { experiment, periods: 40, history: past(experiment, 40), seed: 1, linear: true };
    const effort = { power: 0.8, runs: 40, onRun: () => {} };
    const { effect } = detectableEffect(trial, effort);
    expect(Math.abs(detection({ ...trial, seed: 2 }, effect, effort).power - 0.8)).toBeLessThan(
      0.15,
    );
  });

  it('find that neighbours should share a coin where the network is dense', async () => {
    const teams = ['abcde', 'fghij'].map((team) => [...team]);
    const edges = teams.flatMap((team) => team.flatMap((a) => team.map((b) => [a, b])));
    const experiment = small({ units: teams.flat(), interference: { type: 'network', edges } });
    const delegate = async (job) =>
      'effects' in job ? { detectable: null } : perform(job, () => {});
    const { best } = await searchDesigns(experiment, past(experiment, 80), { ...quick, delegate });
    const { clusterOf } = best.partition;
    expect([new Set(clusterOf.slice(0, 5)).size, new Set(clusterOf.slice(5)).size]).toEqual([1, 1]);
  });
});

describe('the usable history', () => {
  it('drops strays and thin ends, and keeps lulls', () => {
    const experiment = small();
    const events = { [-9000]: 10, [-1]: 1, 0: 10, 1: 1, 3: 10, 4: 10, 5: 1, 7000: 10 };
    const record = Object.entries(events)
      .map(([period, count]) => {
        const cells = emptyCells(experiment, Number(period));
        cells.counts[0] = count;
        return cells;
      })
      .sort((a, b) => a.period - b.period);
    expect(
      usableHistory(experiment, record).map(({ period, counts }) => [period, counts[0]]),
    ).toEqual([
      [0, 10],
      [1, 1],
      [2, 0],
      [3, 10],
      [4, 10],
    ]);
  });
});
