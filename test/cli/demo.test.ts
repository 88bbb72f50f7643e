import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { describe, expect, it } from 'vitest';
import { parseConfig } from '../../src/config/parse.js';
import { estimateAll } from '../../src/estimators/estimator.js';
import { playChapter, STORY, STORY_BREAK, storySettings } from '../../src/simulation/story.js';
import { runCommand, startCommand } from '../support/command.js';

describe('demo', () => {
  it('tells its story, serves it until interrupted, and exits 0', async () => {
    const demo = startCommand(['demo', '--seconds', '0', '--port', '0']);
    await demo.until('the end of the story', () => demo.stdout.includes('Ctrl-C'));
    const url = /Status page: (\S+)/.exec(demo.stdout)[1];
    const metrics = await (await fetch(`${url}metrics`)).text();
    const { code, stdout, stderr } = await demo.stop('SIGINT');

    expect(stdout.split('\n').length).toBeLessThan(32);
    expect(stdout).toMatch(/smart-dispatch: ship\n[^]*smart-dispatch: stop\n/);
    expect(stdout).toMatch(/Zone by zone.*driver-bonus would have shown \+/);
    expect(stdout).toMatch(
      /^smart-dispatch +stop .*recent harm.*\ndriver-bonus +stop .*\nnew-map +no-gain /m,
    );
    expect(metrics).toMatch(/^switchwatch_recent_harm\{.*smart-dispatch.*\} 1$/m);
    expect(metrics).toMatch(/^switchwatch_verdict\{.*driver-bonus.*"total".*"harm"\} 1$/m);
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  });

  it('refuses a named port that is taken', async () => {
    const holder = createServer().listen(0, '127.0.0.1');
    await once(holder, 'listening');
    const { port } = holder.address() as AddressInfo;
    const { code, stderr } = await runCommand(['demo', '--port', String(port), '--exit']);
    holder.close();
    expect(stderr).toMatch(/in use.*--port/);
    expect(code).toBe(2);
  });

  it.each([2, 3, 4])('ends the same way with seed %i', (seed) => {
    const { experiments } = parseConfig({ experiments: storySettings(0) });
    const reports = experiments.map((experiment, at) => {
      const cells = Array.from(playChapter(experiment, STORY[at], seed), (each) => each.cells);
      return estimateAll(experiment, cells);
    });
    const results = reports.map((report) => report.results);
    expect(reports.map(({ decision }) => decision)).toEqual(['stop', 'stop', 'no-gain']);
    const verdicts = results.map((each) => each.map(({ verdict }) => verdict));
    expect(results[0][0].recentHarm.period).toBeGreaterThanOrEqual(STORY_BREAK);
    expect(verdicts).toEqual([['benefit'], ['harm', 'benefit'], ['inconclusive']]);
  });
});
