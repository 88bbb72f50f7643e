import { expect, test } from 'vitest';
import { parse, refusal } from './support.js';

const kafka = (keys: object) => ({ kafka: { brokers: 'h:1', topics: 't', ...keys } });
const sasl = (password: unknown) =>
  kafka({ sasl: { mechanism: 'PLAIN', username: 'u', password } });

test('variables give text, numbers, flags and lists', () => {
  const sections = {
    ...kafka({ brokers: '${BROKERS}', ssl: '${TLS}', groupId: 'watch-${STAGE}-${STAGE}' }),
    server: { port: '${PORT}' },
  };
  const env = { BROKERS: 'a:9092, b:9092', TLS: 'false', STAGE: 'dev', PORT: '8080' };
  expect(parse({}, sections, env)).toMatchObject({
    kafka: { brokers: ['a:9092', 'b:9092'], ssl: false, groupId: 'watch-dev-dev' },
    server: { port: 8080 },
  });
});

test('a password is kept exactly, and is not searched for more variables', () => {
  const password = ' 007 $& ${OTHER} ';
  expect(parse({}, sasl('${P}'), { P: password }).kafka?.sasl?.password).toBe(password);
  expect(parse({}, sasl('$${P}')).kafka?.sasl?.password).toBe('${P}');
});

test('a fallback serves when the variable is unset or empty; an empty one leaves the key out', () => {
  const server = { port: '${PORT:-81}', token: '${TOKEN:-}' };
  expect(parse({}, { server }, { PORT: '' }).server).toMatchObject({ port: 81, token: null });
});

test('an unset variable is named, with its place', async () => {
  expect(await refusal(() => parse({}, sasl('${constructor}')))).toBe(
    'kafka.sasl.password: the environment variable constructor is not set',
  );
});

test('an empty variable is never taken for 0, or for the default store', async () => {
  const sections = { server: { port: '${EMPTY}' }, store: { url: '${EMPTY}' } };
  expect(await refusal(() => parse({}, sections, { EMPTY: '' }))).toMatch(
    /^server\.port: .*\nstore\.url: /,
  );
});

test.each([
  [{}, { server: { port: '${SECRET}' } }],
  [{}, { store: { url: '${SECRET}' } }],
  [{}, { store: 'postgres://user:hunter2@host/db' }],
  [{}, { store: { url: 'mysql://user:hunter2@host/db' } }],
  [{}, kafka({ ssl: { ca: '${SECRET}' } })],
  [{}, kafka({ sasl: { 'password:hunter2': null } })],
  [{}, sasl(['hunter2'])],
  [{ carryover: '${SECRET}' }, {}],
  [{ units: ['${SECRET}', '${SECRET}'] }, {}],
  [{ units: ['${SECRET}'], interference: { type: 'group' } }, {}],
  [{ periods: { start: '${SECRET}', length: '1h' } }, {}],
])('no error repeats a secret: %j %j', async (keys, sections) => {
  expect(await refusal(() => parse(keys, sections, { SECRET: 'hunter2' }))).not.toContain('hunter');
});
