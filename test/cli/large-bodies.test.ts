import { expect, it } from 'vitest';
import { experiment } from '../monitor/harness.js';
import { startMonitor } from '../support/command.js';

it('outlives a 42 MB body of unknown units with a heap of 512 MB, and counts all of it', async () => {
  const env = { NODE_OPTIONS: '--max-old-space-size=512' };
  const monitor = await startMonitor({ experiments: [experiment()] }, { env });
  const lines = Array.from(
    { length: 1_000_000 },
    (_, index) => `{"unit":"u${index}","period":0,"revenue":1}`,
  );
  const response = await fetch(`${monitor.url}/v1/events`, {
    method: 'POST',
    headers: { 'content-type': 'application/x-ndjson' },
    body: lines.join('\n'),
  });
  const { errors, ...counts } = await response.json();
  const rejected = { 'unknown-unit': lines.length };
  expect(counts).toMatchObject({ accepted: 0, rejected });
  expect(errors).toHaveLength(1000);
  expect(JSON.parse(await monitor.get('/v1/experiments')).events.rejected).toEqual(rejected);
});
