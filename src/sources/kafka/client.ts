import net from 'node:net';
import tls from 'node:tls';
import kafkajs from 'kafkajs';
import type {
  Cluster,
  Consumer,
  ConsumerConfig,
  ISocketFactoryArgs,
  Kafka,
  SASLOptions,
} from 'kafkajs';
import type { KafkaSettings } from '../../config/kafka.js';
import { quietIdleTimers } from './idle-timers.js';

const KEEP_ALIVE_MS = 60_000;

quietIdleTimers();

/** A kafkajs client whose sockets can be cut: its own `disconnect` waits for a silent broker. */
export class Client {
  readonly kafka: Kafka;
  private readonly sockets = new Set<net.Socket>();
  private destroyed = false;

  constructor(settings: KafkaSettings) {
    this.kafka = new kafkajs.Kafka({
      brokers: [...settings.brokers],
      clientId: settings.clientId,
      ssl: settings.ssl,
      sasl: settings.sasl as SASLOptions | undefined,
      connectionTimeout: settings.connectionTimeout,
      requestTimeout: settings.requestTimeout,
      // One try for each listed broker. Callers retry for as long as they need, and report why.
      retry: { retries: settings.brokers.length - 1, initialRetryTime: 50, maxRetryTime: 200 },
      logLevel: kafkajs.logLevel.NOTHING,
      socketFactory: (target) => this.open(target),
    });
  }

  /** A consumer with its view of the cluster, which kafkajs hands only to partition assigners. */
  consumer(config: ConsumerConfig): { consumer: Consumer; cluster: Cluster } {
    const clusters: Cluster[] = [];
    const consumer = this.kafka.consumer({
      ...config,
      allowAutoTopicCreation: false,
      partitionAssigners: [
        (context) => {
          clusters.push(context.cluster);
          return kafkajs.PartitionAssigners.roundRobin(context);
        },
      ],
    });
    return { consumer, cluster: clusters[0] };
  }

  /** Fails every request in flight, and all later ones. */
  destroy(): void {
    this.destroyed = true;
    for (const socket of this.sockets) socket.destroy(new Error('the connection was given up'));
  }

  private open({ host, port, ssl, onConnect }: ISocketFactoryArgs): net.Socket {
    if (this.destroyed) throw new Error('the connection was given up');
    const servername = ssl?.servername ?? (net.isIP(host) ? undefined : host);
    const socket = ssl
      ? tls.connect({ ...ssl, host, port, servername }, onConnect)
      : net.connect({ host, port }, onConnect);
    socket.setKeepAlive(true, KEEP_ALIVE_MS).setNoDelay(true);
    this.sockets.add(socket);
    socket.once('close', () => this.sockets.delete(socket));
    return socket;
  }
}

/** The protocol's name for an error, such as `UNKNOWN_TOPIC_OR_PARTITION`, however it is wrapped. */
export function errorType(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  return 'type' in error && typeof error.type === 'string' ? error.type : errorType(error.cause);
}

/** Only the message is ever logged: the error itself may hold a request with credentials. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A broker hangs up without a word on a client that speaks the wrong security protocol. */
export function describeFailure({ brokers }: KafkaSettings, error: unknown): string {
  const message = messageOf(error);
  const hint = /Closed connection|ECONNRESET|before secure TLS|current SASL state/.test(message)
    ? ' (if this lasts, check that kafka.ssl and kafka.sasl suit the listener)'
    : '';
  return `Kafka at ${brokers.join(', ')}: ${message}${hint}`;
}
