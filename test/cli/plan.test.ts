import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { createRandom } from '../../src/simulation/random.js';
import { runCommand } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';

/** Plans an experiment that begins a year after its history, which has no assignments. */
function plan(...options: string[]) {
  const cwd = scratchFolder('plan');
  const experiment = {
    id: 'launch',
    units: ['a', 'b', 'c', 'd'],
    periods: { start: '2021-01-01T00:00:00Z', length: '1h', count: 48 },
    design: { type: 'bernoulli', probability: 0.5 },
    metrics: [{ id: 'trips' }],
  };
  writeFileSync(join(cwd, 'c.json'), JSON.stringify({ experiments: [experiment] }));
  const { poisson } = createRandom(1);
  const rows = Array.from(
    { length: 60 },
    (_, hour) => new Date(Date.UTC(2020, 0, 1, hour)),
  ).flatMap((time) =>
    experiment.units.map((unit) => `${time.toISOString()},${unit},${poisson(100)}`),
  );
  const input = ['timestamp,unit,trips', ...rows].join('\n');
  return runCommand(['plan', '-c', 'c.json', '--runs', '10', ...options, '-'], { cwd, input });
}

describe.concurrent('plan', () => {
  it('compares holds in a table', async () => {
    const { code, stdout } = await plan('--hold', '1,48', '--effect', '0.5');
    expect(stdout).toContain('launch: what 48 periods (2 days) can detect in 80% of runs');
    expect(stdout).toContain(
      '60 periods of history, Wed 1 Jan 2020, 00:00 to Fri 3 Jan 2020, 11:00',
    );
    expect(stdout).toMatch(/^ +1 +[\d.]+ \([\d.]+%\) +\d+ periods \(\d+ hours\)/m);
    expect(stdout).toMatch(/^ +48 +- +- +-$/m);
    expect(stdout).toContain('Most sensitive: hold 1.');
    expect(stdout).toMatch(/^ +1 +[\d.]+ \(50%\) +100%/m);
    expect(code).toBe(0);
  });

  it('prints JSON on request', async () => {
    const [{ results }] = JSON.parse((await plan('--hold', '1', '--json')).stdout).experiments;
    const [{ baseline, candidates }] = results;
    expect(Math.abs(baseline - 100)).toBeLessThan(3);
    expect(candidates[0].detectable.relative).toBeCloseTo(
      candidates[0].detectable.effect / baseline,
    );
  });
});
