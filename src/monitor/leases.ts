/** Which experiments this replica estimates. The replicas with the configuration in force take equal shares. */
import type { Head } from '../store/publications.js';
import type { Replica } from '../store/replicas.js';
import type { Store } from '../store/store.js';

export const LEASE_MS = 15_000;
const RENEW_AFTER_MS = 5000;
const FOR_GOOD = Number.MAX_SAFE_INTEGER;

export class Leases {
  private announced = { configuration: '', at: -Infinity };
  /** The living replicas, the longest serving first. */
  private replicas: readonly Replica[] = [];

  constructor(
    private readonly store: Store,
    private readonly holder: string,
    private readonly clock: () => number,
  ) {}

  /** Tells the others that this replica lives, when that is due. With `look`, it hears of them anyway. */
  async announce(configuration: string, look: boolean): Promise<void> {
    const { store, holder: id } = this;
    const now = this.clock();
    const renew = store.shared && Math.abs(now - this.announced.at) >= RENEW_AFTER_MS;
    if (renew || configuration !== this.announced.configuration) {
      // The only monitor of a store has no rival, so it takes over at once, and for good.
      const [since, until] = store.shared ? [now, now + LEASE_MS] : [FOR_GOOD, FOR_GOOD];
      await store.replicas.announce({ id, configuration }, since, until);
      this.announced = { configuration, at: now };
    } else if (!look) return;
    this.replicas = await store.replicas.alive(now);
  }

  /** Whether a living replica has loaded the configuration. */
  isLoaded(configuration: string): boolean {
    return this.replicas.some((replica) => replica.configuration === configuration);
  }

  /** Takes, renews and hands back leases on `heads`, and names those that it then holds. */
  async balance(heads: readonly Head[], inForce: boolean): Promise<Set<string>> {
    const { store, holder } = this;
    const now = store.shared ? this.clock() : FOR_GOOD;
    const mine = heads.filter((head) => head.holder === holder);
    const free = heads.filter((head) => head.holder !== holder && head.leaseUntil <= now);
    // A lease that is free may mean that a replica has gone.
    if (inForce && free.length > 0) await this.announce(this.announced.configuration, true);
    const share = inForce ? this.shareOf(heads.length) : 0;
    const kept = mine.slice(0, share);
    const due = kept.filter(
      (head) => store.shared && head.leaseUntil - now <= LEASE_MS - RENEW_AFTER_MS,
    );
    const wanted = [...due, ...free.slice(0, share - kept.length)];
    await store.publications.release(idsOf(mine.slice(share)), holder);
    const taken = await store.publications.lease(
      idsOf(wanted),
      holder,
      now,
      store.shared ? now + LEASE_MS : 0,
    );
    return new Set([...idsOf(kept), ...taken]);
  }

  /** Hands everything back, so that another replica need not wait for it to run out. */
  async leave(experiments: readonly string[]): Promise<void> {
    await this.store.replicas.leave(this.holder);
    if (this.store.shared) await this.store.publications.release(experiments, this.holder);
  }

  /** The longest serving get what does not divide evenly, so that a newcomer moves no more than it must. */
  private shareOf(experiments: number): number {
    const peers = this.replicas.filter(
      ({ configuration }) => configuration === this.announced.configuration,
    );
    const rank = peers.findIndex(({ id }) => id === this.holder);
    if (rank < 0) return 0;
    return Math.floor(experiments / peers.length) + Number(rank < experiments % peers.length);
  }
}

function idsOf(heads: readonly Head[]): string[] {
  return heads.map(({ experiment }) => experiment);
}
