export const USER = { username: 'monitor', password: 'correct-horse-battery' };

export const AUDIENCE = 'kafka';

export type Mechanism = 'plain' | 'scram-sha-256' | 'scram-sha-512';

export interface BrokerAddress {
  /** The plaintext listener, for `kafka.brokers`. */
  readonly brokers: string[];
  /** Its clients give up at once on a broker that fails them, so that a new one can start afresh. */
  readonly impatient?: boolean;
  /** A listener with TLS and SASL, which takes `USER`. */
  readonly secure?: { brokers: string[]; certificatePath: string; mechanisms: Mechanism[] };
  /** What only a broker from the jars has. */
  readonly local?: {
    /** The folder of its logs. */
    dataPath: string;
    /** The secure listener takes tokens for `AUDIENCE` that this private key has signed. */
    tokenKey?: string;
    /** A TLS listener that demands this client certificate. The key has `KEYSTORE_PASSWORD`. */
    mutual?: { brokers: string[]; certPath: string; keyPath: string };
  };
}

/** One Kafka node that keeps its data and its ports from one start to the next. */
export interface KafkaNode extends BrokerAddress {
  /** Does nothing if it is running. */
  start(): Promise<void>;
  kill(): Promise<void>;
  remove(): Promise<void>;
}

/** Beside the listeners: one small node that keeps every record and forms groups at once. */
export const NODE_SETTINGS = {
  // Only a topic that a test gives an ACL is restricted.
  'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
  'allow.everyone.if.no.acl.found': 'true',
  'auto.create.topics.enable': 'false',
  'group.initial.rebalance.delay.ms': '0',
  'group.min.session.timeout.ms': '1000',
  'log.retention.ms': '-1',
  'log.cleaner.backoff.ms': '200',
  'log.cleaner.dedupe.buffer.size': '4194304',
  'log.initial.task.delay.ms': '500',
  'offsets.topic.num.partitions': '1',
  'offsets.topic.replication.factor': '1',
  'transaction.state.log.min.isr': '1',
  'transaction.state.log.num.partitions': '1',
  'transaction.state.log.replication.factor': '1',
  // A killed node can register again only when its old session has run out.
  'broker.session.timeout.ms': '4000',
  'broker.heartbeat.interval.ms': '500',
};
