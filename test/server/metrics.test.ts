import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { parseConfig } from '../../src/config/parse.js';
import type { ResultSummary } from '../../src/estimators/report.js';
import { Exporter } from '../../src/server/metrics/exporter.js';
import type { Snapshot } from '../../src/server/metrics/series.js';
import { output } from '../support/child.js';
import { lacks, PROMTOOL } from '../support/parts.js';
import { PRICING } from './serve.js';

const periods = { start: '2026-03-02T00:00:00Z', length: '30m' };
const [experiment] = parseConfig({ experiments: [{ ...PRICING, periods }] }).experiments;

/** Every figure is different, so that the golden scrape shows a series that reads the wrong one. */
const HARM: ResultSummary = {
  metric: 'revenue',
  contrast: 'total',
  role: 'primary',
  goal: 'increase',
  margin: 0,
  marginShare: 0.25,
  finding: { status: 'harm', since: 125 },
  units: 40,
  verdict: 'harm',
  verdictSince: 120,
  recentHarm: { period: 118 },
  warmUp: 6,
  average: {
    periods: 330,
    estimate: -4.7,
    variance: 0.25,
    interval: [-5.7, -3.7],
    sequence: [-6.3, -3.1],
    baseline: 94,
    relative: { estimate: -0.05, interval: [-0.061, -0.039] },
  },
  latest: {
    period: 335,
    exposed: { treated: 17, control: 20 },
    dropped: { unknownAssignment: 2, missingReading: 1 },
    estimate: -3.9,
    variance: 81,
    interval: [-21.5, 13.7],
    shrunk: {
      estimate: -4.4,
      variance: 9,
      interval: [-10.3, 1.5],
      weights: [0.4, 0.6],
      epsilon: 0.1,
      biasBound: 0.08,
    },
    running: { estimate: -4.7, sequence: [-6.3, -3.1] },
  },
};

function snapshot(result: ResultSummary): Snapshot {
  const checks = [{ id: 'overlap', status: 'warning', message: '' } as const];
  const arms = [
    { arm: 'small', decision: 'continue' },
    { arm: 'large', decision: 'stop' },
  ];
  const publication = {
    summary: {
      id: 'pricing',
      decision: 'stop',
      arms,
      lastPeriod: 335,
      skipped: [],
      checks,
      results: [result],
    },
    publishedAt: 1_773_014_460_000,
    updatedAt: 1_773_014_500_500,
    revisions: 3,
    verdictChangedAt: [1_772_627_460_000],
  };
  const partition = { topic: 'orders', partition: 0, assigned: true };
  return {
    experiments: [
      { experiment, publication, ended: false, rebuilding: true, estimating: true, failure: null },
    ],
    health: {
      unready: null,
      events: { accepted: 26880, duplicate: 4, rejected: { 'unknown-unit': 5, 'bad-json': 6 } },
      storeFailures: 7,
      rejectedOverflow: 8,
      reloadFailed: false,
      outdated: false,
      journal: { events: 26000, bytes: 71000, rebuild: { done: 0.25, secondsLeft: 45 } },
    },
    kafka: {
      ready: true,
      problem: null,
      missingTopics: ['late'],
      refusedTopics: ['private', 'secret'],
      partitions: [
        {
          ...partition,
          blocked: 'it has no leader',
          offset: 900,
          lag: 12,
          lostOffsets: 13,
          resets: 14,
        },
      ],
    },
  };
}

function ownLines(scrape: string): string[] {
  return scrape.split('\n').filter((line) => /^(# \w+ )?switchwatch_/.test(line));
}

test('a scrape is as recorded', async () => {
  const exporter = new Exporter();
  exporter.observeEstimation({ experiment: 'pricing', seconds: 0.02, periods: 1, revision: false });
  const lines = ownLines(await exporter.scrape(snapshot(HARM)));
  await expect(`${lines.join('\n')}\n`).toMatchFileSnapshot('golden-scrape.prom');
});

test('what becomes undefined loses its series', async () => {
  const exporter = new Exporter();
  await exporter.scrape(snapshot(HARM));
  const average = { ...HARM.average, estimate: 0, interval: null, sequence: null, baseline: NaN };
  const next = { ...snapshot({ ...HARM, average, latest: null }), kafka: null };
  const scrape = await exporter.scrape(next);
  expect(scrape).toMatch(/^switchwatch_average_effect\{.*\} 0$/m);
  expect(scrape).not.toMatch(
    /^switchwatch_(period_effect|shrunk|average_effect_|baseline|exposed|missing_topics|consumer)/m,
  );
});

test('recent harm is 0, not absent, without an alarm, whatever the verdict', async () => {
  const scrape = await new Exporter().scrape(snapshot({ ...HARM, recentHarm: null }));
  expect(scrape).toMatch(/^switchwatch_recent_harm\{.*\} 0$/m);
});

test('scrapes at the same time each show their own snapshot', async () => {
  const exporter = new Exporter();
  const snapshots = [snapshot(HARM), snapshot({ ...HARM, metric: 'orders' })];
  const [first, second] = await Promise.all(snapshots.map((each) => exporter.scrape(each)));
  expect(first).not.toContain('metric="orders"');
  expect(second).not.toContain('metric="revenue"');
});

test('docs/metrics.md lists the exported metrics, and no other', async () => {
  const scrape = await new Exporter().scrape(snapshot(HARM));
  const exported = [...scrape.matchAll(/^# TYPE (switchwatch_\w+)/gm)].map(([, name]) => name);
  const documented = readFileSync('docs/metrics.md', 'utf8').match(/switchwatch_\w+/g);
  expect(new Set(documented)).toEqual(new Set(exported));
});

describe.skipIf(lacks(PROMTOOL))('promtool', () => {
  test('finds no fault in a whole scrape, process metrics included', async () => {
    const input = await new Exporter().scrape(snapshot(HARM));
    expect(input).toMatch(/^process_cpu_seconds_total /m);
    expect(await output('promtool', ['check', 'metrics'], { input })).toBe('');
  });
});

test('a withheld interval has its reason', async () => {
  const average = {
    ...HARM.average,
    interval: null,
    sequence: null,
    note: 'poor-overlap' as const,
  };
  const scrape = await new Exporter().scrape(snapshot({ ...HARM, average }));
  expect(scrape.match(/^switchwatch_interval_withheld.* 1$/gm)).toEqual([
    expect.stringContaining('reason="poor-overlap"'),
  ]);
});
