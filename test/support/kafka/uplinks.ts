import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { freePort } from '../ports.js';

/** Where a request has its client id: after its size, key, version and correlation id. */
const CLIENT_ID_AT = 12;

/** One broker's way to the controller. While it is cut, nothing that the broker sends arrives. */
export interface Uplink {
  cut(): void;
  mend(): void;
}

export interface Uplinks {
  readonly address: string;
  of(broker: number): Uplink;
  close(): void;
}

/**
 * A relay on loopback in front of the controller. All brokers use the one address that the
 * controller advertises, so they are told apart by their client ids, which end in their numbers.
 */
export async function startUplinks(controller: string): Promise<Uplinks> {
  const [host, controllerPort] = controller.split(':');
  const owners = new Map<Socket, number>();
  const cut = new Set<number>();
  const server = createServer({ noDelay: true }, (near) => {
    near.on('error', () => undefined).on('close', () => owners.delete(near));
    near.once('data', (request: Buffer) => {
      const end = CLIENT_ID_AT + 2 + request.readInt16BE(CLIENT_ID_AT);
      const broker = Number(/\d+$/.exec(request.toString('utf8', CLIENT_ID_AT + 2, end))?.[0]);
      owners.set(near, broker);
      if (cut.has(broker)) return;
      const far = connect({ host, port: Number(controllerPort), noDelay: true });
      far.on('error', () => undefined).write(request);
      near.on('close', () => far.destroy()).pipe(far);
      far.on('close', () => near.destroy()).pipe(near);
    });
  });
  const port = await freePort();
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const hangUp = (broker: number) =>
    owners.forEach((owner, socket) => owner === broker && socket.destroy());
  return {
    address: `127.0.0.1:${port}`,
    of: (broker) => ({
      cut() {
        cut.add(broker);
        hangUp(broker);
      },
      mend() {
        cut.delete(broker);
        hangUp(broker);
      },
    }),
    close: () => void server.close(),
  };
}
