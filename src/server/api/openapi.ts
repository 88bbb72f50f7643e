/** Routes declare their parameters and answers with zod. This checks the former, and documents both. */
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import swagger from '@fastify/swagger';
import type {
  FastifyBaseLogger,
  FastifyInstance,
  FastifySchema,
  FastifyTypeProvider,
} from 'fastify';
import { z } from 'zod';
import type { Access } from '../access.js';
import { Refusal } from '../refusal.js';
import { components, refusal } from './schemas.js';

interface ZodTypes extends FastifyTypeProvider {
  readonly validator: this['schema'] extends z.ZodType ? z.output<this['schema']> : unknown;
  readonly serializer: this['schema'] extends z.ZodType ? z.output<this['schema']> : unknown;
}

export type Api = FastifyInstance<
  Server,
  IncomingMessage,
  ServerResponse,
  FastifyBaseLogger,
  ZodTypes
>;

/** An answer or a body that is not one of the named schemas. */
export function content(description: string, ...types: string[]): object {
  return { description, content: Object.fromEntries(types.map((type) => [type, { schema: {} }])) };
}

/** Must come before the routes, which it hears of as they are added. */
export async function documentRoutes(app: FastifyInstance): Promise<Api> {
  app.setValidatorCompiler(({ schema }) => (given: unknown) => {
    // A body is read as a stream by its route, and each of its events is judged alone.
    if (!(schema instanceof z.ZodType)) return true;
    const { data: value, error } = schema.safeParse(given);
    return error ? { error: new Refusal(400, 'bad-query', error.issues[0].message) } : { value };
  });
  app.setSerializerCompiler(() => JSON.stringify);
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: {
        title: 'switchwatch',
        version: '1',
        description: 'The HTTP API of a running monitor.',
      },
      components: {
        schemas: namedSchemas(),
        securitySchemes: { token: { type: 'http', scheme: 'bearer', description: 'server.token' } },
      },
    },
    transform: ({ schema, url, route }) => ({
      url,
      schema: described(schema, route.config?.access),
    }),
  });
  const api = app.withTypeProvider<ZodTypes>();
  api.get(
    '/v1/openapi.json',
    {
      schema: {
        operationId: 'getOpenApi',
        summary: 'This document',
        response: { 200: content('OpenAPI 3.1', 'application/json') },
      },
    },
    () => app.swagger(),
  );
  return api;
}

function described(schema: FastifySchema = {}, access: Access = 'read'): FastifySchema {
  const { params, querystring, response } = schema;
  const answers = Object.entries({ ...(response as object), default: refusal }) as [
    string,
    unknown,
  ][];
  return {
    ...schema,
    ...(params instanceof z.ZodType && { params: z.toJSONSchema(params) }),
    ...(querystring instanceof z.ZodType && { querystring: parametersOf(querystring) }),
    // Whether the token is needed depends on the server's settings.
    security: access === 'open' ? [] : [{ token: [] }, {}],
    response: Object.fromEntries(answers.map(([status, answer]) => [status, answerOf(answer)])),
  };
}

/** Their types are those that they are read as, but one with a default need not be given. */
function parametersOf(query: z.ZodType): object {
  return { ...z.toJSONSchema(query), required: z.toJSONSchema(query, { io: 'input' }).required };
}

function answerOf(answer: unknown): unknown {
  if (!(answer instanceof z.ZodType)) return answer;
  const id = components.get(answer)?.id;
  if (id === undefined) throw new Error("An answer's schema has no name.");
  return { description: id, content: { 'application/json': { schema: { $ref: placeOf(id) } } } };
}

function namedSchemas(): Record<string, object> {
  const { schemas } = z.toJSONSchema(components, {
    io: 'input',
    uri: placeOf,
    override: ({ jsonSchema }) => void delete jsonSchema.readOnly,
  });
  for (const schema of Object.values(schemas)) {
    delete schema.$schema;
    delete schema.$id;
  }
  return schemas;
}

function placeOf(id: string): string {
  return `#/components/schemas/${id}`;
}
