import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { TokenCache } from '../../../src/sources/kafka/tokens/cache.js';

describe('a token', () => {
  beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: 0 }));
  afterEach(() => void vi.useRealTimers());

  it('is renewed half-way, and outlasts a failure of its issuer until it expires', async () => {
    const issuer = { requests: 0, down: false };
    const cache = new TokenCache(async () => {
      issuer.requests++;
      if (issuer.down) throw new Error('down');
      return { value: `issued at ${Date.now() / 1000}`, lifetimeMs: 100_000 };
    });
    const at = (seconds: number) => (vi.setSystemTime(1000 * seconds), cache.get());
    expect([await at(0), await at(49), await at(50)]).toEqual([
      'issued at 0',
      'issued at 0',
      'issued at 50',
    ]);

    issuer.down = true;
    expect([await at(149), await at(149)]).toEqual(['issued at 50', 'issued at 50']);
    await expect(at(150)).rejects.toThrow('down');
    expect(issuer.requests).toBe(3);
    issuer.down = false;
    expect(await at(152)).toBe('issued at 152');
  });
});
