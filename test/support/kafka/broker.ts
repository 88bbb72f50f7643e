import { dockerRuns } from '../parts.js';
import { until } from '../poll.js';
import { createCertificate } from './certificate.js';
import { createJarNode } from './jar-node.js';
import type { KafkaNode } from './node.js';
import { createTopic, withAdmin } from './topics.js';

/**
 * A real broker of the caller's own, to kill and start again; `remove` it when done.
 * Tests that leave the broker running use `sharedBroker` instead.
 */
export async function startBroker({ secure = false } = {}): Promise<KafkaNode> {
  const certificate = secure ? await createCertificate() : undefined;
  const node = dockerRuns()
    ? await (await import('./container-node.js')).createContainerNode(certificate)
    : await createJarNode(certificate);
  const start = async () => {
    await node.start();
    await until('Kafka to answer', () => withAdmin(node, (admin) => admin.listTopics()));
    await createTopic(node, 1);
  };
  await start();
  return { ...node, start };
}
