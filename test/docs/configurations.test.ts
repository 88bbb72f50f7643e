/** A `yaml` block of the docs is a configuration, some of its sections, or keys of an experiment. */
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { generateSchema } from '../../config/generate-schema.js';
import { parseConfigText } from '../../src/config/document.js';
import { REFERENCE } from '../../src/config/environment.js';
import { parseConfig, sourceOf, validate } from '../../src/config/parse.js';
import { configSchema } from '../../src/config/schema/config.js';
import { placeProblems } from '../../src/config/source.js';
import { MINIMAL } from '../config/support.js';
import { PAGES } from './markdown.js';

const blocks = PAGES.flatMap(({ path, blocks }) =>
  blocks
    .filter(({ language, skip }) => language === 'yaml' && !skip)
    .map(({ line, text }) => ({ place: `${path}:${line}`, text })),
);

function plausibleValue(variable: string) {
  if (variable.includes('URL')) return 'postgres://localhost/switchwatch';
  return variable.includes('BROKER') ? 'localhost:9092' : '9464';
}

test.each(blocks)('the configuration at $place is valid', ({ place, text }) => {
  const shown = parseConfigText(text, place).value as object;
  const isTopLevel = Object.keys(shown).some((key) => key in configSchema.shape);
  const config = isTopLevel
    ? { experiments: [MINIMAL], ...shown }
    : { experiments: [{ ...MINIMAL, ...shown }] };
  const variables = [...text.matchAll(REFERENCE)].map(([, , name]) => name);
  const env = Object.fromEntries(variables.map((name) => [name, plausibleValue(name)]));

  // A fragment, or a configuration that names the reader's files, can be checked only key by key.
  const standsAlone = 'experiments' in shown && !/\bfile:|\.pem\b/.test(text);
  const source = sourceOf(config, { env });
  expect(() => {
    try {
      return standsAlone ? parseConfig(config, { env }) : validate(source);
    } catch (error) {
      throw placeProblems(error, source);
    }
  }).not.toThrow();
});

function keysOf(schema, parent = ''): string[] {
  const forms = [schema.anyOf, schema.oneOf, schema.items].flat().filter(Boolean);
  return [
    ...forms.flatMap((form) => keysOf(form, parent)),
    ...Object.entries(schema.properties ?? {}).flatMap(([key, value]) => [
      parent + key,
      ...keysOf(value, `${parent}${key}.`),
    ]),
  ];
}

test('docs/configuration.md documents every key', () => {
  const page = readFileSync('docs/configuration.md', 'utf8');
  const keys = keysOf(JSON.parse(generateSchema())).map((key) =>
    key.replace(/^experiments\./, '').replace(/^contrasts\.(treated|control)\.(\w+\.)?/, ''),
  );
  expect(keys).toContain('analysis.shrinkage.maxBias');
  // A section is documented by the keys within it.
  const documented = (key: string) => page.includes(`\`${key}\``) || page.includes(`\`${key}.`);
  // A source's `fields` and `set` have the keys of the top-level `fields`.
  const own = keys.map((key) => key.replace(/^sources\.(fields|set)\./, 'fields.'));
  expect([...new Set(own)].filter((key) => !documented(key))).toEqual([]);
});
