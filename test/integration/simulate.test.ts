import { describe, expect, it } from 'vitest';
import { MonitorSetup, runCommand } from '../support/command.js';
import { sharedBroker } from '../support/kafka/shared-broker.js';
import { uniqueName } from '../support/kafka/topics.js';
import { KAFKA, lacks } from '../support/parts.js';
import { until } from '../support/poll.js';
import { citySettings } from '../../src/simulation/city.js';

describe.skipIf(lacks(KAFKA))('simulate --kafka', () => {
  it('creates the topics, and sends the events that it would write to a file', async () => {
    const { brokers } = await sharedBroker();
    const monitor = await MonitorSetup.create({
      kafka: {
        brokers,
        topics: ['assignments', 'outcomes'].map(uniqueName),
        groupId: uniqueName('group'),
      },
      experiments: [
        citySettings(4, { periods: { start: '2020-01-06T00:00:00Z', length: '1h', count: 30 } }),
      ],
    });
    const config = ['--config', monitor.configPath];
    const [sent, written] = await Promise.all([
      runCommand(['simulate', ...config, '--kafka']),
      runCommand(['simulate', ...config]),
    ]);
    expect(sent).toEqual({ code: 0, stdout: '', stderr: written.stderr });

    const running = await monitor.launch().ready();
    const analyzed = await runCommand(['analyze', ...config, '--json', '-'], {
      input: written.stdout,
    });
    const [{ results }] = JSON.parse(analyzed.stdout).experiments;
    await until('the same results', async () => {
      expect(JSON.parse(await running.get('/v1/experiments/marketplace')).results).toEqual(results);
      return true;
    });
    await running.stop();
  });
});
