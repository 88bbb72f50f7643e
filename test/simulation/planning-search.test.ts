import { describe, expect, it } from 'vitest';
import { marketplace } from '../../src/simulation/marketplace.js';
import { choose } from '../../src/simulation/planning/choice.js';
import { partitionsOf } from '../../src/simulation/planning/partitions.js';
import { proposalsOf } from '../../src/simulation/planning/proposals.js';
import { searchDesigns } from '../../src/simulation/planning/search.js';
import { cityExperiment } from '../support/city.js';

const city = (zones: number, settings = {}) =>
  cityExperiment(zones, { metrics: [{ id: 'revenue' }], ...settings });
const past = (experiment, periods) => [...marketplace(experiment, { seed: 1, periods })];
const quick = { power: 0.8, runs: 10, seed: 1 };

/** Searches without reruns, and gives the jobs too. */
async function dryRun(experiment, history, options = {}) {
  const jobs = [];
  const delegate = async (job) => {
    jobs.push(job);
    return 'effects' in job ? { detectable: null, effects: [] } : 1;
  };
  const search = await searchDesigns(experiment, history, { ...quick, ...options, delegate });
  return { search, jobs, scores: jobs.filter((job) => 'effects' in job) };
}

function compared(experiment, labels = [undefined]) {
  const partitions = partitionsOf(experiment, past(experiment, 4), labels);
  return proposalsOf(experiment, partitions, [1])
    .flat()
    .filter(({ design }) => design.type !== 'blocks')
    .map(({ partition, estimator }) => `${partition.kind} ${estimator}`);
}

describe('a search', () => {
  it('chooses on the earlier half, and takes its figures from the later', async () => {
    const experiment = city(12);
    const history = past(experiment, 41);
    const { jobs, scores } = await dryRun(experiment, history);
    for (const job of jobs) {
      const part = scores.includes(job) ? history.slice(20) : history.slice(0, 20);
      expect(job.trial.history.map(({ period }) => period)).toEqual(
        part.map(({ period }) => period),
      );
      expect(job.trial.linear).toBe(true);
    }
    expect(jobs.length).toBeGreaterThan(scores.length);
  });

  it('builds its clusters without the later half', async () => {
    const experiment = city(16);
    const history = past(experiment, 40);
    const clustersWith = async (isChanged) => {
      const changed = history.map((cells) =>
        isChanged(cells.period)
          ? { ...cells, sums: cells.sums.toReversed().map((sum) => sum ** 3) }
          : cells,
      );
      const { search } = await dryRun(experiment, changed);
      return search.findings.map(({ partition }) => partition?.clusterOf.join());
    };
    const clusters = await clustersWith(() => false);
    expect(await clustersWith((period) => period >= 20)).toEqual(clusters);
    expect(await clustersWith((period) => period < 20)).not.toEqual(clusters);
  });

  it('compares holds under carryover, and shows the configured design once', async () => {
    const experiment = city(1, { carryover: 2 });
    const { search, jobs } = await dryRun(experiment, past(experiment, 40));
    const holds = new Set(jobs.map(({ trial }) => trial.experiment.design.hold));
    expect(holds).toEqual(new Set([1, 3, 6, 12]));
    const twins = search.findings.filter(
      ({ design, estimator }) =>
        design.type === 'bernoulli' && design.hold === 1 && estimator === 'exact',
    );
    expect(twins.map(({ partition }) => partition)).toEqual([null]);
  });

  it('keeps a ramp, and fits it to runs that are shorter than the plan', async () => {
    const ramp = (from) => [
      { from: 0, value: 0.1 },
      { from, value: 0.5 },
    ];
    const design = { type: 'bernoulli', probability: ramp(40) };
    const experiment = city(4, { design, periods: { count: 80 } });
    const { search, jobs } = await dryRun(experiment, past(experiment, 40));
    for (const { design } of search.findings) expect(design.probability).toEqual(ramp(40));
    for (const { trial } of jobs) expect(trial.experiment.design.probability).toEqual(ramp(10));
  });

  it('leaves out a design under which another contrast cannot be estimated', async () => {
    const direct = {
      id: 'No. One',
      treated: { own: 1, share: { lte: 0 } },
      control: { own: 0, share: { lte: 0 } },
    };
    const experiment = city(4, { contrasts: [direct, { id: 'all' }] });
    const { search } = await dryRun(experiment, past(experiment, 40));
    expect(search.contrast).toBe('all');
    expect(search.findings.map(({ partition }) => partition?.kind)).not.toContain('market');
    expect(search.refused.find(({ partition }) => partition.kind === 'market').reason).toBe(
      'no unit can have both exposures of contrast "No. One" under this design',
    );
  });

  it('compares blocks, unless another contrast needs independent coins', async () => {
    const blocksUnder = async (contrasts) => {
      const experiment = city(2, { contrasts });
      const { search } = await dryRun(experiment, past(experiment, 40));
      return search.findings.flatMap(({ design }) => design.by ?? []);
    };
    const additive = { id: 'sum', assume: 'additive' };
    expect(await blocksUnder([additive])).toEqual(['unit', 'cluster']);
    expect(await blocksUnder([{ id: 'total' }, additive])).toEqual([]);
  });

  it.each([
    ['a logged design', city(4, { design: { type: 'logged' } }), 40, /chances or its eligibility/],
    ['too short a history', city(4), 19, /19 periods in a row.*at least 20/],
    [
      'contrasts without a total effect',
      city(4, { contrasts: [{ id: 'own', treated: { own: 1 }, control: { own: 0 } }] }),
      40,
      /no contrast for the total effect/,
    ],
  ])('refuses %s', async (_, experiment, periods, message) => {
    await expect(dryRun(experiment, past(experiment, periods))).rejects.toThrow(message);
  });

  it('refuses hours of work that nobody asked for', async () => {
    const experiment = city(10_000, { interference: { type: 'none' } });
    const [cells] = past(experiment, 1);
    const history = Array.from({ length: 2000 }, (_, period) => ({ ...cells, period }));
    await expect(dryRun(experiment, history, { runs: undefined })).rejects.toThrow(
      /--periods.*--runs/,
    );
  });
});

describe('the designs that are compared', () => {
  it('have the additive estimator only where it differs from the exact one', () => {
    expect(compared(city(1))).toEqual(['units exact']);
    expect(compared(city(1, { carryover: 1 }))).toEqual(['units exact', 'units additive']);
    expect(compared(city(8, { interference: { type: 'none' } }))).toEqual([
      'units exact',
      'market exact',
    ]);
  });

  it("include the groups, and the user's own clusters", () => {
    expect(compared(city(8, { interference: { type: 'group' } }), [...'abababab'])).toEqual([
      ...['units exact', 'units additive', 'market exact'],
      ...['own exact', 'own additive', 'groups exact'],
    ]);
  });

  it('include compact clusters of several sizes', () => {
    expect(compared(city(40)).filter((name) => name === 'compact exact')).toHaveLength(4);
  });
});

describe('the choice', () => {
  const pick = async (needs: Record<string, number>) => {
    const families = Object.keys(needs).map((name) => [
      {
        name,
        partition: name === 'configured' ? null : {},
        estimator: name === 'additive' ? name : 'exact',
      },
    ]);
    const { best, additive } = await choose(families, 10, async (all) =>
      all.map(({ name }) => needs[name]),
    );
    return [best?.name, additive?.name];
  };

  it('is never the additive estimator, which is offered beside it if clearly better', async () => {
    expect(await pick({ configured: 9, other: 5, additive: 1 })).toEqual(['other', 'additive']);
    expect(await pick({ configured: 9, other: 5, additive: 4.9 })).toEqual(['other', undefined]);
    expect(await pick({ configured: Infinity, additive: 1 })).toEqual([undefined, 'additive']);
  });

  it('stays with the configured design unless another is clearly better', async () => {
    expect(await pick({ other: 4.9, configured: 5 })).toEqual(['configured', undefined]);
  });
});
