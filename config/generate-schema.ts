/** Writes schema.json, which editors use for completion. Run it with `npm run schema`. */
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { z } from 'zod';
import { configSchema } from '../src/config/schema/config.js';

type JsonSchema = z.core.JSONSchema.BaseSchema;

const ENVIRONMENT_REFERENCE: JsonSchema = { type: 'string', pattern: '\\$\\{[A-Za-z_]' };

/** A number, flag or choice may be written as `${NAME}`, which an editor sees as text. */
function allowEnvironment(schema: JsonSchema): void {
  for (const [key, property] of Object.entries(schema.properties ?? {})) {
    if (typeof property === 'boolean') continue;
    const { description, default: fallback, ...rule } = property;
    if (rule.enum || ['number', 'integer', 'boolean'].includes(String(rule.type))) {
      schema.properties = {
        ...schema.properties,
        [key]: { description, default: fallback, anyOf: [rule, ENVIRONMENT_REFERENCE] },
      };
    } else if (rule.anyOf?.every((form) => form.type !== 'string')) {
      property.anyOf = [...rule.anyOf, ENVIRONMENT_REFERENCE];
    }
  }
}

/** zod takes a key whose value is converted first, as numbers are, for an optional one. */
function requiredKeys({ shape }: z.ZodObject): string[] {
  return Object.keys(shape).filter((key) => !z.safeParse(shape[key], undefined).success);
}

export function generateSchema(): string {
  const schema = z.toJSONSchema(configSchema.meta({ title: 'switchwatch configuration' }), {
    target: 'draft-7',
    io: 'input',
    // A library call may give `periods.start` as a Date, which no file can.
    unrepresentable: 'any',
    override: ({ zodSchema, jsonSchema }) => {
      if (zodSchema instanceof z.ZodDate) jsonSchema.type = 'string';
      if (zodSchema instanceof z.ZodObject) jsonSchema.required = requiredKeys(zodSchema);
      allowEnvironment(jsonSchema);
    },
  });
  return `${JSON.stringify(schema, null, 2)}\n`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  writeFileSync(new URL('schema.json', import.meta.url), generateSchema());
}
