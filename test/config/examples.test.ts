import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { generateSchema } from '../../config/generate-schema.js';
import { loadConfig } from '../../src/config/load.js';

const env = {
  KAFKA_BROKERS: 'kafka-1:9093,kafka-2:9093',
  KAFKA_PASSWORD: 'password',
  SWITCHWATCH_TOKEN: 'token',
  DATABASE_URL: 'postgres://localhost/switchwatch',
};

test.each(readdirSync('config').filter((name) => name.endsWith('.yaml')))(
  'the example %s loads',
  async (name) => {
    const { experiments } = await loadConfig(`config/${name}`, { env });
    expect(experiments.length).toBeGreaterThan(0);
  },
);

test('schema.json is up to date: if not, run `npm run schema`', () => {
  expect(readFileSync('config/schema.json', 'utf8')).toBe(generateSchema());
});

test('the JSON Schema requires what the program requires, and refuses other keys', () => {
  const schema = JSON.parse(generateSchema());
  const experiment = schema.properties.experiments.items;
  expect(schema).toMatchObject({ required: ['experiments'], additionalProperties: false });
  expect(experiment.required).toEqual(['id', 'units', 'design', 'metrics']);
  expect(experiment.properties.design.oneOf[0].required).toEqual(['type', 'probability']);
});
