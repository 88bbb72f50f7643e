/**
 * The facts of a built checkout. To record a release:
 *
 *     npx tsx test/package/release/surface.ts CHECKOUT > test/fixtures/releases/VERSION.txt
 */
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { FastifyInstance } from 'fastify';
import type { z } from 'zod';
import { output } from '../../support/child.js';
import { freePort } from '../../support/ports.js';
import { demandsOf, type Form } from './facts.js';
import { typeFacts } from './types.js';

type Schema = z.core.JSONSchema.BaseSchema;

const EXPERIMENT = {
  id: 'any',
  units: ['north', 'south'],
  design: { type: 'bernoulli', probability: 0.5 },
  metrics: [{ id: 'revenue' }],
};

export async function surfaceOf(root: string): Promise<string[]> {
  const read = (path: string) => readFileSync(join(root, path), 'utf8');
  const { bin, exports } = JSON.parse(read('package.json'));
  const facts = [
    ...Object.keys(exports).map((path) => `entry ${path}`),
    ...(await commandFacts(join(root, bin.switchwatch))),
    ...(await libraryFacts(join(root, exports['.'].default))),
    ...typeFacts(join(root, exports['.'].types)),
    // Other tests keep these two files true.
    ...keyFacts(JSON.parse(read('config/schema.json'))),
    ...labelFacts(read('test/server/golden-scrape.prom')),
  ];
  return [...new Set(facts)].sort();
}

async function commandFacts(main: string): Promise<string[]> {
  const help = (...command: string[]) => output(process.execPath, [main, ...command, '--help']);
  const commands = (await help()).match(/(?<=^ {2})\w+(?= \[options\])/gm) ?? [];
  const facts: string[] = [];
  for (const command of [[], ...commands.map((name) => [name])]) {
    const place = ['command switchwatch', ...command].join(' ');
    const text = await help(...command);
    const usage = text.split('\n')[0];
    const needed = usage.match(/<[^>]+>/g) ?? [];
    facts.push(...demandsOf([[place, needed.map((_, index) => `argument ${index}`)]]));
    if (usage.includes('...')) facts.push(`${place} takes several arguments`);
    for (const option of text.split(/\n(?= {2}-)|\n\n/).filter((each) => each.startsWith('  -'))) {
      const [, names, value] = /^ {2}(-[\w-]+(?:, -[\w-]+)?)( <)?/.exec(option)!;
      const choices = /choices:\s+((?:"[^"]*",?\s*)+)/.exec(option)?.[1].match(/"[^"]*"/g) ?? [];
      const variable = /env:\s+(\w+)/.exec(option)?.[1];
      for (const name of names.split(', ')) facts.push(`${place} ${name}${value ? ' VALUE' : ''}`);
      for (const choice of choices) facts.push(`${place} ${names.split(', ').at(-1)} ${choice}`);
      if (variable) facts.push(`${place} reads ${variable}`);
    }
  }
  return facts;
}

/** Its exports, and the routes and metrics of the service that it starts. */
async function libraryFacts(entry: string): Promise<string[]> {
  const library = await import(pathToFileURL(entry).href);
  const facts = Object.keys(library).map((name) => `export ${name}`);
  const listRoutes = (message: unknown) =>
    (message as { fastify: FastifyInstance }).fastify.addHook('onRoute', ({ method, url }) => {
      // The routes under /page/ are private to the status page.
      if (url.startsWith('/page/')) return;
      for (const each of [method].flat()) facts.push(`route ${each} ${url.replace(/:\w+/g, ':')}`);
    });
  const config = await library.loadConfig({
    experiments: [EXPERIMENT],
    store: { path: ':memory:' },
    server: { port: await freePort() },
  });
  subscribe('fastify.initialization', listRoutes);
  const service = await library
    .startService(config)
    .finally(() => unsubscribe('fastify.initialization', listRoutes));
  try {
    const scrape = await (await fetch(`${service.url}/metrics`)).text();
    const families = scrape.match(/(?<=^# TYPE )switchwatch_.*/gm) ?? [];
    return [...facts, ...families.map((family) => `metric ${family}`)];
  } finally {
    await service.stop();
  }
}

function labelFacts(scrape: string): string[] {
  return [...scrape.matchAll(/^(\w+)\{(.*)\}/gm)].flatMap(([, name, labels]) =>
    (labels.match(/\w+(?==")/g) ?? []).map((label) => `metric ${name} has the label ${label}`),
  );
}

function keyFacts(root: Schema): string[] {
  const facts: string[] = [];
  const forms: Form[] = [];
  const valuesOf = (schema?: Schema): unknown[] =>
    schema?.anyOf?.flatMap(valuesOf) ??
    schema?.enum ??
    (schema?.const === undefined ? [] : [schema.const]);

  function walk(schema: Schema | boolean | undefined, place: string, above: Schema[]): void {
    if (typeof schema !== 'object' || above.includes(schema)) return;
    const descend = (inner: unknown, step = '') =>
      walk(inner as Schema, place + step, [...above, schema]);
    const { $ref, anyOf = [], oneOf = [], allOf = [], items, properties, required = [] } = schema;
    if ($ref)
      descend(
        $ref
          .split('/')
          .slice(1)
          .reduce((node, key) => node[key] as Schema, root),
      );
    for (const form of [...anyOf, ...oneOf, ...allOf]) descend(form);
    for (const type of [schema.type ?? []].flat()) facts.push(`${place}: ${type}`);
    for (const value of valuesOf(schema)) facts.push(`${place}: ${JSON.stringify(value)}`);
    for (const item of [items ?? []].flat()) descend(item, '[]');
    descend(schema.additionalProperties, '.*');
    if (properties === undefined) return;
    const tags = valuesOf(properties.type as Schema).map((tag) => `{${tag}}`);
    for (const tag of tags.length > 0 ? tags : ['']) {
      forms.push([place + tag, required]);
      for (const [key, value] of Object.entries(properties)) {
        facts.push(`${place}${tag}.${key}`);
        descend(value, `${tag}.${key}`);
      }
    }
  }
  walk(root, 'key ', []);
  return [...facts, ...demandsOf(forms)];
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  console.log((await surfaceOf(resolve(process.argv[2]))).join('\n'));
}
