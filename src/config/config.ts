import type { EventSettings } from '../events/settings.js';
import type { KafkaSettings } from './kafka.js';
import type { Retention } from './retention.js';

/**
 * A validated configuration: every default is filled in, every file is read, paths are absolute
 * and durations are milliseconds. It holds secrets, so it is never logged or served.
 */
export interface Config extends EventSettings {
  /** Null when events come over HTTP alone. */
  readonly kafka: KafkaSettings | null;
  readonly server: ServerSettings;
  readonly store: StoreSettings;
  readonly rejected: RejectedSettings;
}

export interface ServerSettings {
  readonly host: string;
  /** 0 takes any free port. */
  readonly port: number;
  /** The bearer token that writing needs. Without one, only a loopback host takes events. */
  readonly token: string | null;
  /** Whether reading needs the token too. */
  readonly protectReads: boolean;
  /** More names by which a server without a token may be addressed, as behind a proxy. */
  readonly allowedHosts: readonly string[];
  readonly maxBodyBytes: number;
}

export type StoreSettings = Partial<Retention> &
  (
    | { readonly type: 'sqlite'; readonly path: string }
    | { readonly type: 'postgres'; readonly url: string }
  );

export interface RejectedSettings {
  /** The most rejected events that the store keeps. */
  readonly keep: number;
}
