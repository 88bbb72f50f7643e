import { randomUUID, sign } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { AUDIENCE } from './node.js';

const CLIENT = { clientId: 'monitor', clientSecret: 'a secret: 100% +&=', scope: 'read write' };

export interface ProviderOptions {
  lifetimeSeconds?: number;
  audience?: string;
  credentialsIn?: 'header' | 'form';
}

/** An identity provider that grants signed tokens to one client. It reads `options` at each request. */
export async function startTokenEndpoint(key: string, options: ProviderOptions = {}) {
  const tokens: string[] = [];
  const server = createServer(async (request, response) => {
    const { lifetimeSeconds = 3600, audience = AUDIENCE, credentialsIn = 'header' } = options;
    const form = new URLSearchParams(await text(request));
    const basic = Buffer.from(request.headers.authorization?.slice(6) ?? '', 'base64').toString();
    const [id, secret] =
      credentialsIn === 'header'
        ? basic.split(':').map(decodeURIComponent)
        : [form.get('client_id'), form.get('client_secret')];
    const answer = (status: number, body: object) =>
      response.writeHead(status).end(JSON.stringify(body));
    if (id !== CLIENT.clientId || secret !== CLIENT.clientSecret) {
      return answer(401, { error: 'invalid_client', error_description: `${secret} is wrong` });
    }
    if (form.get('grant_type') !== 'client_credentials' || form.get('scope') !== CLIENT.scope) {
      return answer(400, { error: 'invalid_request' });
    }
    const now = Math.ceil(Date.now() / 1000);
    const claims = {
      sub: id,
      aud: audience,
      iat: now,
      exp: now + lifetimeSeconds,
      jti: randomUUID(),
    };
    const signed = [{ alg: 'RS256', kid: 'test' }, claims]
      .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
      .join('.');
    tokens.push(`${signed}.${sign('sha256', Buffer.from(signed), key).toString('base64url')}`);
    return answer(200, {
      access_token: tokens.at(-1),
      token_type: 'Bearer',
      expires_in: lifetimeSeconds,
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const tokenUrl = `http://127.0.0.1:${(server.address() as AddressInfo).port}/token`;
  return {
    tokens,
    settings: { mechanism: 'oauthbearer', tokenUrl, ...CLIENT, extensions: { pool: 'a' } } as const,
    close: () => server.close().closeAllConnections(),
  };
}
