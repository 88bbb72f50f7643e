import { describe, expect, it } from 'vitest';
import { KAFKA, KCAT, lacks } from '../../support/parts.js';
import { runCrashes } from './crashes.js';

describe.skipIf(lacks(KAFKA, KCAT))('a monitor under load', () => {
  it(
    "ends with analyze's report after kills, a reload and a broker restart",
    { timeout: 480_000 },
    async () => {
      const { events, numbers } = await runCrashes({ kills: 6, brokerRestarts: 1, seed: 1 });
      expect(events.duplicate).toBeGreaterThan(0);
      expect(numbers).toBeGreaterThan(500);
    },
  );
});
