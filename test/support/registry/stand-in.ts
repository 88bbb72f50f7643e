import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { SchemaDefinition } from '../../../src/events/formats/definition.js';

export interface StandIn {
  readonly url: string;
  /** By path, such as `/subjects/money/versions/1`. */
  readonly answers: Map<string, object>;
  /** The paths that it was asked for. */
  readonly asked: string[];
  /** Set it to answer every request in another way, or not at all. */
  fault: ((response: ServerResponse) => unknown) | null;
  /** Set it to ask for a login, as `user:password`. */
  login: string | null;
  add(id: number, definition: Pick<SchemaDefinition, 'type' | 'text'>): void;
  close(): void;
}

/** A registry with chosen ids and faults, which the real one cannot be made to have. */
export async function startStandIn(): Promise<StandIn> {
  const server = createServer(({ url = '', headers }, response) => {
    const [path] = url.split('?');
    const send = (status: number, body: object) =>
      response.writeHead(status).end(JSON.stringify(body));
    standIn.asked.push(path);
    const answer = standIn.answers.get(path);
    if (standIn.fault) standIn.fault(response);
    else if (standIn.login && headers.authorization !== `Basic ${btoa(standIn.login)}`)
      send(401, {
        error_code: 401,
        message: `Refused ${atob(headers.authorization?.slice(6) ?? '')}`,
      });
    else if (answer) send(200, answer);
    else send(404, { error_code: /^\/(schemas|subjects)\//.test(path) ? 40403 : 404 });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const standIn: StandIn = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    answers: new Map(),
    asked: [],
    fault: null,
    login: null,
    add: (id, { type, text }) =>
      standIn.answers.set(`/schemas/ids/${id}`, {
        schema: text,
        ...(type !== 'AVRO' && { schemaType: type }),
      }),
    close: () => server.close().closeAllConnections(),
  };
  return standIn;
}
