import { describe, expect, it } from 'vitest';
import { sharedBroker } from '../../support/kafka/shared-broker.js';
import { KAFKA, KCAT, lacks } from '../../support/parts.js';
import { POSTGRES } from '../../support/postgres.js';
import { runReplicas } from './replicas.js';

describe.skipIf(lacks(KAFKA, KCAT, POSTGRES))('three replicas under load', () => {
  it(
    "all end with analyze's report after one fault of each kind",
    { timeout: 480_000 },
    async () => {
      const { events, numbers } = await runReplicas({
        broker: await sharedBroker(),
        rounds: 1,
        seed: 1,
      });
      expect(events.duplicate).toBeGreaterThan(0);
      expect(numbers).toBeGreaterThan(500);
    },
  );
});
