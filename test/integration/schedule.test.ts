import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { folderWith } from '../config/support.js';
import { CLOCK, experiment } from '../events/setup.js';
import { runCommand } from '../support/command.js';
import { sharedBroker } from '../support/kafka/shared-broker.js';
import { kcat, uniqueName } from '../support/kafka/topics.js';
import { KAFKA, KCAT, lacks } from '../support/parts.js';

describe.skipIf(lacks(KAFKA, KCAT))('schedule --kafka', () => {
  it("sends to the topic of the assignments' source, with a key for each cell", async () => {
    const broker = await sharedBroker();
    const [orders, flags] = ['orders', 'flags'].map(uniqueName);
    const config = JSON.stringify({
      kafka: { brokers: broker.brokers, topics: [orders, flags] },
      sources: [{ topics: [orders] }, { topics: [flags], fields: { treatment: 'arm' } }],
      experiments: [experiment({ periods: { ...CLOCK, count: 3 } })],
    });
    const path = join(folderWith({ 'c.json': config }), 'c.json');
    const schedule = ['schedule', '--config', path, '--seed', 'a-secret-of-some-length'];
    const [sent, written] = await Promise.all([
      runCommand([...schedule, '--kafka']),
      runCommand([...schedule, '--topic', flags]),
    ]);
    expect(sent.stderr).toContain(`Sent 9 assignments to "${flags}"`);

    const records = await kcat(broker, ['-C', '-t', flags, '-e', '-f', '%k %s\\n']);
    const expected = written.stdout
      .trim()
      .split('\n')
      .map((line) => `surge/${JSON.parse(line).period}/${JSON.parse(line).unit} ${line}`);
    expect(records.trim().split('\n').sort()).toEqual(expected.sort());
  });
});
