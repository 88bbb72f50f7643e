import { setMaxListeners } from 'node:events';
import type { KafkaSettings } from '../../config/kafka.js';
import { asError, errorType } from './errors.js';
import {
  createBroker,
  Decoder,
  Encoder,
  type BrokerInternals,
  type Connection,
} from './kafkajs.js';
import type { Login } from './login.js';
import type { Request } from './protocol/request.js';
import { openSocket } from './sockets.js';
import { unlessAborted } from './waiting.js';

/** The share of a login's lifetime after which its connection is replaced. */
const RENEW_AT = 0.8;

/**
 * The way to one broker, over one connection at a time. A broker answers a connection's requests in
 * order, so work that may wait long gets a channel of its own. Nothing is retried here: a request
 * fails, and the next one connects again.
 */
export class Channel {
  private link: Link | null = null;
  private readonly closing = new AbortController();

  constructor(
    readonly address: string,
    private readonly settings: KafkaSettings,
    private readonly login: Login,
  ) {}

  /** Sends one of the requests that kafkajs lacks, in the latest version that both sides know. */
  send<T>(request: Request<T>): Promise<T> {
    return this.current().use(request.waitMs ?? 0, ({ broker, connection }) => {
      const { minVersion = 0, maxVersion = -1 } = broker.versions[request.key] ?? {};
      const version = request.versions.find((each) => each >= minVersion && each <= maxVersion);
      if (version === undefined) {
        throw new Error(`${this.address} offers no usable version of ${request.name}`);
      }
      const encode = (): Encoder => {
        const encoder = new Encoder();
        request.write(encoder, version);
        return encoder;
      };
      const throttle = (time: number): void => connection.requestQueue.maybeThrottle(time);
      return connection.send({
        request: { apiKey: request.key, apiName: request.name, apiVersion: version, encode },
        response: {
          decode: (bytes: Buffer) => ({
            answer: request.read(new Decoder(bytes), version, throttle),
          }),
          parse: ({ answer }: { answer: T }) => answer,
        },
      }) as Promise<T>;
    });
  }

  /** Makes one of kafkajs's own requests, which the broker may hold for `waitMs`. */
  call<T>(request: (broker: BrokerInternals) => Promise<T>, waitMs = 0): Promise<T> {
    return this.current().use(waitMs, ({ broker }) => request(broker));
  }

  /** Fails every request in flight, and all later ones. */
  close(): void {
    this.closing.abort(new Error(`the connection to ${this.address} was given up`));
  }

  private current(): Link {
    if (this.link?.usable()) return this.link;
    this.link?.retire();
    return (this.link = new Link(this.address, this.settings, this.login, this.closing.signal));
  }
}

interface Peer {
  readonly broker: BrokerInternals;
  readonly connection: Connection;
}

/** One connection, from its login to its first failure. */
class Link {
  private readonly cut = new AbortController();
  private readonly peer: Peer;
  private readonly opened: Promise<void>;
  private renewAt = Infinity;
  private requests = 0;
  private retired = false;

  constructor(
    private readonly address: string,
    private readonly settings: KafkaSettings,
    login: Login,
    closing: AbortSignal,
  ) {
    const { signal } = this.cut;
    setMaxListeners(0, signal);
    const close = (): void => this.cut.abort(closing.reason);
    if (closing.aborted) close();
    else closing.addEventListener('abort', close, { signal });

    const colon = address.lastIndexOf(':');
    this.peer = createBroker({
      host: address.slice(0, colon),
      port: Number(address.slice(colon + 1)),
      clientId: settings.clientId,
      ssl: settings.ssl,
      sasl: login.options,
      connectionTimeout: settings.connectionTimeout,
      // Its clock ticks ten times a second, and it logs in again faster than brokers allow.
      enforceRequestTimeout: false,
      reauthenticationThreshold: -settings.requestTimeout,
      socketFactory: (target) =>
        openSocket(target, signal)
          // Where a name has several addresses, the error has no message.
          .once('error', ({ message, code }: NodeJS.ErrnoException) =>
            this.cut.abort(new Error(`Connection to ${address}: ${message.trim() || code}`)),
          )
          .once('close', () => this.cut.abort(new Error(`Closed connection to ${address}`))),
    });
    this.opened = this.open(login);
  }

  usable(): boolean {
    return !this.cut.signal.aborted && performance.now() < this.renewAt;
  }

  /** Closes it once its requests have been answered. */
  retire(): void {
    this.retired = true;
    if (this.requests === 0) this.cut.abort(new Error('the connection was replaced'));
  }

  async use<T>(waitMs: number, request: (peer: Peer) => Promise<T>): Promise<T> {
    this.requests++;
    try {
      await this.opened;
      return await this.within(this.settings.requestTimeout + waitMs, request(this.peer));
    } catch (error) {
      // A refusal that the protocol has a name for leaves the connection in order.
      if (errorType(error) === undefined) this.cut.abort(asError(error));
      throw error;
    } finally {
      this.requests--;
      if (this.retired) this.retire();
    }
  }

  private async open(login: Login): Promise<void> {
    try {
      await unlessAborted(login.prepare(), this.cut.signal);
      const startedAt = performance.now();
      await this.within(this.settings.connectionTimeout, this.peer.broker.connect());
      const lifetime = this.peer.connection.sessionLifetime.toNumber();
      if (lifetime > 0) this.renewAt = startedAt + RENEW_AT * lifetime;
    } catch (error) {
      this.cut.abort(asError(error));
      throw error;
    }
  }

  /** The wait that a quota imposes does not count against the time. */
  private within<T>(milliseconds: number, work: Promise<T>): Promise<T> {
    const expire = (): void => {
      const left = this.peer.connection.requestQueue.throttledUntil + milliseconds - Date.now();
      if (left > 0) timer = setTimeout(expire, left);
      else this.cut.abort(new Error(`${this.address} timed out without an answer`));
    };
    let timer = setTimeout(expire, milliseconds);
    return unlessAborted(work, this.cut.signal).finally(() => clearTimeout(timer));
  }
}
