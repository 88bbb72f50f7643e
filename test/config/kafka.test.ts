import { describe, expect, it } from 'vitest';
import { buildKafka } from '../../src/config/kafka.js';
import { kafka } from '../../src/config/schema/kafka.js';

const build = (sasl: object, ssl = true) =>
  buildKafka(kafka.parse({ brokers: 'a:1', topics: 't', ssl, sasl }), '.');
const oauth = {
  mechanism: 'oauthbearer',
  tokenUrl: 'https://id.example.com/token',
  clientId: 'c',
  clientSecret: 's',
};

describe('kafka.sasl', () => {
  it('gives a login by password or by token', () => {
    const scram = { mechanism: 'scram-sha-256', username: 'u', password: 'p' };
    expect(build(scram)).toMatchObject({ sasl: scram });
    expect(build({ ...oauth, mechanism: 'OAUTHBEARER' })).toMatchObject({ token: oauth });
    expect(build(oauth)?.sasl).toBeUndefined();
  });

  it.each([
    [{ mechanism: 'plain', username: 'u' }, 'plain needs password'],
    [{ mechanism: 'oauthbearer', clientId: 'c' }, 'oauthbearer needs tokenUrl and clientSecret'],
    [{ ...oauth, password: 'p' }, 'oauthbearer does not use this key'],
    [{ ...oauth, tokenUrl: 'id.example.com/token' }, 'an http or https address'],
    [{ ...oauth, tokenUrl: 'https://c:s@id.example.com' }, 'without a user or password'],
    [{ ...oauth, extensions: { pool: 'a\x01auth=b' } }, 'printable ASCII'],
    [{ mechanism: 'aws-msk-iam' }, 'aws-msk-iam needs region'],
  ])('refuses %j', (sasl, message) => {
    expect(() => build(sasl)).toThrow(message);
  });

  it('refuses aws-msk-iam without TLS', () => {
    expect(() => build({ mechanism: 'aws-msk-iam', region: 'eu-west-1' }, false)).toThrow(
      'kafka.ssl',
    );
  });
});

describe('kafka.schemaRegistry', () => {
  const registry = (schemaRegistry: unknown) =>
    buildKafka(kafka.parse({ brokers: 'a:1', topics: 't', schemaRegistry }), '.')?.schemaRegistry;

  it('is an address with or without a login, or false', () => {
    const login = { username: 'u', password: 'p' };
    expect(registry({ url: 'https://r.example.com/v7/', ...login })).toEqual({
      url: 'https://r.example.com/v7',
      ...login,
    });
    expect(registry(false)).toBe(false);
  });

  it.each([
    [{ url: 'r.example.com:8081' }, 'one http or https address'],
    [{ url: 'https://u:p@r.example.com' }, 'without a user'],
    [{ url: 'https://r.example.com/?key=secret' }, 'or query'],
    [{ url: 'https://r.example.com', username: 'u' }, 'both username and password'],
  ])('refuses %j', (entry, message) => {
    expect(() => registry(entry)).toThrow(message);
  });
});
