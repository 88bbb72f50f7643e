import type { ServerResponse } from 'node:http';
import { beforeEach, describe, expect, it } from 'vitest';
import { RegistryClient } from '../../../src/sources/registry/client.js';
import { fetchSchemas } from '../../../src/sources/registry/fetch-schemas.js';
import { startStandIn, type StandIn } from '../../support/registry/stand-in.js';
import { avroFormat, framed } from '../../support/registry/wire.js';

let registry: StandIn;
beforeEach(async () => {
  registry = await startStandIn();
  return () => registry.close();
});
const ask = (settings = {}, timeoutMs = 60_000) =>
  new RegistryClient({ url: registry.url, ...settings }, timeoutMs).definition(1);
const referring = (schema: string, ...subjects: string[]) => ({
  schema,
  schemaType: 'PROTOBUF',
  references: subjects.map((subject) => ({ name: subject, subject, version: 2 })),
});

describe("the registry's client", () => {
  it('gathers each reference once, after those that it needs', async () => {
    registry.answers
      .set('/schemas/ids/1', referring('order', 'a/price.proto', 'zone'))
      .set('/subjects/a%2Fprice.proto/versions/2', referring('price', 'common'))
      .set('/subjects/zone/versions/2', referring('zone', 'common'))
      .set('/subjects/common/versions/2', referring('common'));
    expect(await ask()).toEqual({
      type: 'PROTOBUF',
      text: 'order',
      references: [
        { name: 'common', text: 'common' },
        { name: 'a/price.proto', text: 'price' },
        { name: 'zone', text: 'zone' },
      ],
    });
  });

  it("takes only the registry's own word that a schema is lacking", async () => {
    expect(await ask()).toBeNull();
    await expect(ask({ url: `${registry.url}/wrong` })).rejects.toThrow('kafka.schemaRegistry.url');
  });

  it.each<[string, (response: ServerResponse) => unknown]>([
    ['answers 503', (response) => response.writeHead(503).end()],
    ['answers 200, and not as a registry does', (response) => response.end('<html>')],
    ['answers 302', (response) => response.writeHead(302, { location: '/login' }).end()],
    ['cannot be reached', (response) => response.destroy()],
  ])('says that it %s', async (words, fault) => {
    registry.fault = fault;
    await expect(ask()).rejects.toThrow(`the schema registry at ${registry.url} ${words}`);
    expect(registry.asked).toEqual(['/schemas/ids/1']);
  });

  it('gives up on a registry that is silent', async () => {
    registry.fault = () => undefined;
    await expect(ask({}, 50)).rejects.toThrow('no answer in 0.05s');
  });

  it('logs in, and never repeats the password', async () => {
    registry.add(1, { type: 'AVRO', text: '"int"' });
    registry.login = 'key:right';
    expect(await ask({ username: 'key', password: 'right' })).toMatchObject({ type: 'AVRO' });
    await expect(ask()).rejects.toThrow('needs a login');
    const refusal = String(await ask({ username: 'key', password: 'hunter2' }).catch(String));
    expect(refusal).toContain('refuses the login');
    expect(refusal).not.toContain('hunter2');
  });

  it('fetches the schemas of a sample', async () => {
    const { definition, write } = avroFormat('string');
    registry.add(3, definition);
    const sample = [write(3, 'north'), framed(4), Buffer.from('{}'), null];
    const schemas = await fetchSchemas(sample, { url: registry.url }, 60_000);
    expect(schemas.read(write(3, 'south'))).toBe('south');
    expect(schemas.read(framed(4))).toMatchObject({ reason: 'unknown-schema' });
  });
});
