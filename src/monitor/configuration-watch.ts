import type { Logger } from 'pino';
import type { InForce } from '../store/catalog.js';
import { LEASE_MS, type Leases } from './leases.js';

/** Follows whether this replica's configuration is the one in force, which is the last that any loaded. */
export class ConfigurationWatch {
  /** The digest of this replica's own. */
  own = '';
  outdated = false;
  /** Since when no living replica has had the one in force. */
  private orphanedAt: number | null = null;

  constructor(
    private readonly leases: Leases,
    private readonly clock: () => number,
    private readonly logger: Logger,
  ) {}

  observe(inForce: InForce | null): void {
    const outdated = inForce?.configuration !== this.own;
    if (outdated && !this.outdated) {
      this.logger.warn(
        'Another process has put another configuration in force. Events are read by that one, and this replica estimates nothing until it is reloaded',
      );
    }
    this.outdated = outdated;
  }

  /**
   * Whether this replica should put its own back, as no replica has had the one in force for a while:
   * after a rollback, say. A rebuild is let finish, as a command may be waiting for it.
   */
  shouldRestore(inForce: InForce | null, rebuilding: boolean): boolean {
    const orphaned =
      this.outdated && !rebuilding && !this.leases.isLoaded(inForce?.configuration ?? '');
    this.orphanedAt = orphaned ? (this.orphanedAt ?? this.clock()) : null;
    if (this.orphanedAt === null || this.clock() - this.orphanedAt < LEASE_MS) return false;
    this.orphanedAt = null;
    this.logger.warn("No replica has the configuration in force, so this one's takes its place");
    return true;
  }
}
