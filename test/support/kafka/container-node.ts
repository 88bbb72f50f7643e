import { KafkaContainer } from '@testcontainers/kafka';
import { getContainerRuntimeClient } from 'testcontainers';
import { freePort } from '../ports.js';
import { KEYSTORE_PASSWORD, type Certificate } from './certificate.js';
import { NODE_SETTINGS, USER, type KafkaNode } from './node.js';

const IMAGE = 'confluentinc/cp-kafka:8.0.0';
const PLAIN_PORT = 9093;
const SECURE_PORT = 9096;

/** Kafka through Testcontainers. With a secure listener its ports do not survive a restart. */
export async function createContainerNode(certificate?: Certificate): Promise<KafkaNode> {
  const environment = Object.entries(NODE_SETTINGS).map(([key, value]) => [
    `KAFKA_${key.replaceAll('.', '_').toUpperCase()}`,
    value,
  ]);
  const definition = new KafkaContainer(IMAGE).withEnvironment(Object.fromEntries(environment));
  if (certificate) {
    definition.withSaslSslListener({
      port: SECURE_PORT,
      sasl: { mechanism: 'SCRAM-SHA-512', user: { name: USER.username, password: USER.password } },
      keystore: { content: certificate.keystore, passphrase: KEYSTORE_PASSWORD },
    });
  } else {
    fixHostPort(definition, await freePort());
  }
  const container = await definition.start();
  const engine = (await getContainerRuntimeClient()).container.getById(container.getId());
  const address = (port: number) => `${container.getHost()}:${container.getMappedPort(port)}`;
  const running = async () => (await engine.inspect()).State.Running;
  return {
    brokers: [address(PLAIN_PORT)],
    secure: certificate && {
      brokers: [address(SECURE_PORT)],
      certificatePath: certificate.certificatePath,
      mechanisms: ['scram-sha-512'],
    },
    async start() {
      if (!(await running())) await engine.start();
    },
    async kill() {
      if (await running()) await engine.kill();
    },
    remove: async () => void (await container.stop()),
  };
}

/** The module exposes its port again just before it starts, which would undo a plain binding. */
function fixHostPort(definition: KafkaContainer, host: number): void {
  const expose = definition.withExposedPorts.bind(definition);
  definition.withExposedPorts = () => expose({ container: PLAIN_PORT, host });
}
