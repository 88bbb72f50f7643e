import { describe, expect, test } from 'vitest';
import { parseConfig } from '../../src/config/parse.js';
import { accessRefusal, type Access } from '../../src/server/access.js';
import { NDJSON, PRICING, serve } from './serve.js';

const token = 'a-long-enough-secret-token';
const bearer = { authorization: `Bearer ${token}` };
const EVENT = '{"unit":"north","period":0,"treatment":1}';
const EVERYWHERE = { host: '0.0.0.0' };

describe('the rules', () => {
  test.each<[string, object, Access, object, string | undefined]>([
    ['loopback takes events', {}, 'write', {}, undefined],
    ['so does IPv6 loopback', { host: '::1' }, 'write', { host: '[::1]:9464' }, undefined],
    ['elsewhere, none without a token', EVERYWHERE, 'write', {}, 'no-token'],
    ['nor on every IPv6 address', { host: '::' }, 'write', {}, 'no-token'],
    ['nor on a name like loopback', { host: '127.0.0.1.example' }, 'write', {}, 'no-token'],
    ['elsewhere, any name may read', EVERYWHERE, 'read', { host: 'monitor:9464' }, undefined],
    [
      'unless names are listed',
      { ...EVERYWHERE, allowedHosts: ['ops'] },
      'read',
      { host: 'monitor' },
      'unknown-host',
    ],
    ['a token is needed once set', { token }, 'write', {}, 'unauthorized'],
    ['all of it', { token }, 'write', { authorization: 'Bearer a-long' }, 'unauthorized'],
    ['and suffices', { ...EVERYWHERE, token }, 'write', bearer, undefined],
    ['under any name', { token }, 'write', { ...bearer, host: 'proxy.example' }, undefined],
    ['reads do not need it', { token }, 'read', {}, undefined],
    ['unless protected', { token, protectReads: true }, 'read', {}, 'unauthorized'],
    ['a rebound name cannot read', { token }, 'read', { host: 'evil.example' }, 'unknown-host'],
    ['nor a look-alike', {}, 'read', { host: 'localhost.evil.example' }, 'unknown-host'],
    [
      'nor write from its own origin',
      {},
      'write',
      { host: 'evil.example:9464', origin: 'http://evil.example:9464' },
      'unknown-host',
    ],
    [
      'a listed name can',
      { allowedHosts: ['Ops.example'] },
      'read',
      { host: 'ops.example:80' },
      undefined,
    ],
    [
      'another port is another origin',
      {},
      'write',
      { origin: 'http://localhost:3000' },
      'cross-origin',
    ],
    ['so is a sandboxed page', {}, 'write', { origin: 'null' }, 'cross-origin'],
    ['the same origin may post', {}, 'write', { origin: 'http://localhost:9464' }, undefined],
    [
      'a link from another site may read',
      {},
      'read',
      { 'sec-fetch-site': 'cross-site' },
      undefined,
    ],
  ])('%s', (_, server, access, headers, expected) => {
    const settings = parseConfig({ server, experiments: [PRICING] }).server;
    const refusal = accessRefusal(settings, access, { host: 'localhost:9464', ...headers });
    expect(refusal?.code).toBe(expected);
  });
});

describe('the server', () => {
  const READS = ['/', '/metrics', '/v1/experiments', '/v1/experiments/pricing', '/v1/rejected'];
  READS.push('/page/overview', '/page/history/pricing', '/v1/openapi.json');
  READS.push('/v1/experiments/pricing/breakdown', '/v1/experiments/pricing/report.html');

  test('guards every route that shows data, and never shows the token', async () => {
    const { get, post } = await serve({ server: { token, protectReads: true } });
    for (const path of READS) {
      const [refused, allowed] = [await get(path), await get(path, bearer)];
      expect([path, refused.status, allowed.status]).toEqual([path, 401, 200]);
      expect(refused.headers['www-authenticate']).toBe('Bearer');
      expect(refused.text).not.toContain('pricing');
      expect(allowed.text).not.toContain(token);
    }
    for (const path of ['/healthz', '/readyz']) expect((await get(path)).status).toBe(200);
    expect((await post(EVENT)).status).toBe(401);
    expect((await post(EVENT, { ...NDJSON, ...bearer })).json().accepted).toBe(1);
  });

  test('gives another site nothing, and takes nothing from it', async () => {
    const { get, post } = await serve();
    for (const path of READS) expect((await get(path, { host: 'evil.example' })).status).toBe(403);
    const answer = await post(EVENT, { ...NDJSON, origin: 'https://evil.example' });
    expect(answer.status).toBe(403);
    expect(answer.headers).not.toHaveProperty('access-control-allow-origin');
    expect((await get('/v1/experiments')).json().events.accepted).toBe(0);
  });
});
