import { findProgram, KAFKA, type Part } from '../parts.js';
import { freePort } from '../ports.js';
import { until } from '../poll.js';
import { scratchFolder } from '../scratch.js';
import { createJarProcess, type JarProcess } from './jar-process.js';
import { NODE_SETTINGS, type BrokerAddress } from './node.js';
import { startUplinks, type Uplink, type Uplinks } from './uplinks.js';
import { kcat } from './topics.js';

/** The cluster does not come from Testcontainers. */
export const JARS: Part = {
  name: "Kafka's jars",
  install: 'install Java 17 or later and Maven',
  present: () => KAFKA.present() && [findProgram('java'), findProgram('mvn')].every(Boolean),
};

const CONTROLLER_ID = 100;
const SETTINGS = {
  ...NODE_SETTINGS,
  'controller.listener.names': 'CONTROLLER',
  'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT',
  'default.replication.factor': '3',
  'offsets.topic.replication.factor': '3',
  'auto.leader.rebalance.enable': 'false',
  'replica.fetch.backoff.ms': '200',
};

export interface ClusterBroker extends JarProcess, BrokerAddress {
  readonly id: number;
  /** Its way to the controller. Cut off, it goes on serving clients with what it last knew. */
  readonly uplink: Uplink;
}

export interface TestCluster extends BrokerAddress {
  readonly nodes: ClusterBroker[];
  remove(): Promise<void>;
}

/** Three brokers from the jars, numbered from 0, and a controller apart from them. */
export async function startCluster(): Promise<TestCluster> {
  const controllerAddress = `127.0.0.1:${await freePort()}`;
  const uplinks = await startUplinks(controllerAddress);
  const creating = createJarProcess(scratchFolder('controller'), {
    ...SETTINGS,
    'node.id': String(CONTROLLER_ID),
    'process.roles': 'controller',
    listeners: `CONTROLLER://${controllerAddress}`,
    'controller.quorum.voters': `${CONTROLLER_ID}@${uplinks.address}`,
    'advertised.listeners': `CONTROLLER://${uplinks.address}`,
  });
  const nodes = await Promise.all([0, 1, 2].map((id) => createBroker(id, uplinks)));
  const controller = await creating;
  const servers = [controller, ...nodes];
  await Promise.all(servers.map((server) => server.start()));
  return {
    brokers: nodes.flatMap(({ brokers }) => brokers),
    nodes,
    async remove() {
      await Promise.all(servers.map((server) => server.remove()));
      uplinks.close();
    },
  };
}

async function createBroker(id: number, uplinks: Uplinks): Promise<ClusterBroker> {
  const address = `127.0.0.1:${await freePort()}`;
  const server = await createJarProcess(scratchFolder('broker'), {
    ...SETTINGS,
    'node.id': String(id),
    'process.roles': 'broker',
    listeners: `PLAINTEXT://${address}`,
    'controller.quorum.voters': `${CONTROLLER_ID}@${uplinks.address}`,
  });
  return { ...server, id, uplink: uplinks.of(id), brokers: [address] };
}

export interface PartitionState {
  readonly topic: string;
  readonly leader: number;
  readonly inSync: number[];
}

/** The partitions of every topic as one broker believes them to be, asked by kcat. */
export async function partitionsAccordingTo(broker: BrokerAddress): Promise<PartitionState[]> {
  const { topics } = JSON.parse(await kcat(broker, ['-L', '-J'])) as {
    topics: { topic: string; partitions: { leader: number; isrs: { id: number }[] }[] }[];
  };
  return topics.flatMap(({ topic, partitions }) =>
    partitions.map(({ leader, isrs }) => ({ topic, leader, inSync: isrs.map(({ id }) => id) })),
  );
}

export function untilPartitions(
  what: string,
  broker: BrokerAddress,
  hold: (partitions: PartitionState[]) => boolean,
): Promise<unknown> {
  return until(what, async () => hold(await partitionsAccordingTo(broker)), { intervalMs: 300 });
}
