import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { OPENSSL } from '../parts.js';
import type { BrokerAddress, KafkaNode } from './node.js';

/** The run's one broker, started when a test first asks. Use topics and groups of your own. */
export async function sharedBroker(): Promise<BrokerAddress> {
  const response = await fetch(String(process.env.SWITCHWATCH_TEST_BROKER));
  if (!response.ok) throw new Error(await response.text());
  return (await response.json()) as BrokerAddress;
}

/** Answers `sharedBroker` for every test process. Gives the function that ends it all. */
export async function serveSharedBroker(): Promise<() => Promise<void>> {
  let starting: Promise<KafkaNode> | undefined;
  const server = createServer((_request, response) => {
    starting ??= import('./broker.js').then(({ startBroker }) =>
      startBroker({ secure: OPENSSL.present() }),
    );
    starting.then(
      (node) => response.end(JSON.stringify(node)),
      (error: unknown) => response.writeHead(500).end(String(error)),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  process.env.SWITCHWATCH_TEST_BROKER = `http://127.0.0.1:${port}`;
  return async () => {
    server.close().closeAllConnections();
    await (await starting?.catch(() => undefined))?.remove();
  };
}
