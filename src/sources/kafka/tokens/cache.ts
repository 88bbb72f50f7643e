import { settleWithin } from '../waiting.js';

/** The share of a token's lifetime after which the next is asked for. */
const REFRESH_AT = 0.5;
/** The least time between two requests when they fail, or when brokers refuse what they bring. */
const RETRY_MS = 2000;
/** How long a login waits for a new token while the old one still holds. */
const PATIENCE_MS = 1000;

export interface Token {
  readonly value: string;
  readonly lifetimeMs: number;
}

/** Keeps a token fresh, and rides out its issuer's failures for as long as the last one holds. */
export class TokenCache {
  private held = { value: '', expiresAt: -Infinity };
  private latest: Promise<string> = Promise.resolve('');
  private askedAt = -Infinity;
  private askAgainAt = -Infinity;

  constructor(private readonly issue: () => Promise<Token>) {}

  async get(): Promise<string> {
    if (Date.now() >= this.askAgainAt) this.latest = this.refresh();
    await settleWithin(PATIENCE_MS, [this.latest]);
    return Date.now() < this.held.expiresAt ? this.held.value : this.latest;
  }

  /** A broker refused the token, which may have been revoked before its time. */
  doubt(): void {
    if (this.askAgainAt === Infinity) return;
    this.askAgainAt = Math.min(this.askAgainAt, this.askedAt + RETRY_MS);
  }

  private async refresh(): Promise<string> {
    [this.askedAt, this.askAgainAt] = [Date.now(), Infinity];
    try {
      const { value, lifetimeMs } = await this.issue();
      this.held = { value, expiresAt: this.askedAt + lifetimeMs };
      this.askAgainAt = this.askedAt + REFRESH_AT * lifetimeMs;
      return value;
    } catch (error) {
      this.askAgainAt = Date.now() + RETRY_MS;
      throw error;
    }
  }
}
