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

    expect(stdout.match(/^ *\d+( \|( +-?\d+){4}){3}$/gm).length).toBeGreaterThan(300);
    expect(stdout).toMatch(
      /smart-dispatch helps.*until it breaks: recent harm, caught in hour \d+/,
    );
    expect(stdout.match(/^>>>>.*recent harm/gm)).toEqual([
      '>>>> smart-dispatch, total: recent harm',
    ]);
    expect(metrics).toMatch(/^switchwatch_recent_harm\{.*smart-dispatch.*\} 1$/m);
    expect(stdout).toMatch(/driver-bonus looks good unit by unit.*does harm/);
    expect(stdout).toContain('new-map shows no clear effect');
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
    const results = experiments.map((experiment, at) => {
      const cells = Array.from(playChapter(experiment, STORY[at], seed), (each) => each.cells);
      return estimateAll(experiment, cells).results;
    });
    const verdicts = results.map((each) => each.map(({ verdict }) => verdict));
    expect(results[0][0].recentHarm.period).toBeGreaterThanOrEqual(STORY_BREAK);
    expect(verdicts).toEqual([['benefit'], ['harm', 'benefit'], ['inconclusive']]);
  });
});
