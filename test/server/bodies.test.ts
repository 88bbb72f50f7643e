import { request } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { expect, test, vi } from 'vitest';
import { until } from '../support/poll.js';
import { NDJSON, serve } from './serve.js';

const EVENT = '{"unit":"north","period":0,"revenue":1}';
const padded = (megabytes: number) => Buffer.from(`${EVENT}\n`.padEnd(megabytes << 20));

/** A server whose monitor takes no events until `open` is called. */
async function stalled() {
  const served = await serve();
  const ingest = served.monitor.ingest.bind(served.monitor);
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  const spy = vi
    .spyOn(served.monitor, 'ingest')
    .mockImplementation((...args) => opened.then(() => ingest(...args)));
  return { ...served, open, unpacked: () => spy.mock.calls.length };
}

test('counts every rejection, and lists the first thousand', async () => {
  const { post, get } = await serve();
  const lines = [EVENT, ...Array(2500).fill(EVENT.replace('north', 'west')), '{', EVENT];
  const { errors, ...counts } = (await post(lines.join('\n'))).json();
  const rejected = { 'unknown-unit': 2500, 'bad-json': 1 };
  expect(counts).toEqual({ accepted: 2, duplicate: 0, rejected });
  expect([errors.length, errors[0].line, errors.at(-1).line]).toEqual([1000, 2, 1001]);
  expect((await get('/v1/experiments')).json().events.rejected).toEqual(rejected);
});

test.each([
  ['large', padded(20)],
  ['small until unzipped', gzipSync(padded(20))],
  ['of many short lines', Buffer.from(EVENT + '\n1'.repeat(170_000))],
])('unpacks bodies that are %s one at a time', async (_, body) => {
  const { post, open, unpacked } = await stalled();
  const answers = [post(body), post(body)];
  await until('the first body', () => unpacked() > 0);
  await setTimeout(500);
  expect(unpacked()).toBe(1);
  open();
  for (const answer of answers) expect((await answer).json().accepted).toBe(1);
});

test('lets small bodies share a commit', async () => {
  const { post, open, unpacked } = await stalled();
  const answers = Array.from({ length: 20 }, () => post(EVENT));
  await until('all of them', () => unpacked() === 20);
  open();
  expect((await Promise.all(answers)).map(({ status }) => status)).toEqual(Array(20).fill(200));
});

test('refuses bodies that find no room, stores nothing of them, and takes them later', async () => {
  const { post, monitor, open } = await stalled();
  const body = padded(60);
  const answers = [post(body), post(body), post(body), post(body)];
  const refused = await Promise.race(answers);
  expect([refused.status, refused.json().error, refused.headers['retry-after']]).toEqual([
    503,
    'busy',
    '5',
  ]);
  open();
  const taken = (await Promise.all(answers)).filter(({ status }) => status === 200).length;
  expect(taken).toBeGreaterThan(0);
  expect((await post(body)).status).toBe(200);
  expect((await monitor.totals()).events.accepted).toBe(taken + 1);
});

test('stores nothing of a body whose client goes away, and frees its room', async () => {
  const { server, post, monitor } = await serve();
  const body = padded(60);
  for (let attempt = 0; attempt < 4; attempt++) {
    const upload = request(`${server.url}/v1/events`, { method: 'POST', headers: NDJSON });
    await new Promise((resolve) => upload.on('error', resolve).write(body, resolve));
    upload.destroy();
  }
  expect((await post(body)).status).toBe(200);
  expect((await monitor.totals()).events.accepted).toBe(1);
});

test('refuses a body of unstated length once it is over the limit', async () => {
  const { post } = await serve({ server: { maxBodyBytes: 1 << 20 } });
  const answer = await post(padded(8), { ...NDJSON, 'transfer-encoding': 'chunked' });
  expect([answer.status, answer.json().error]).toEqual([413, 'body-too-large']);
});
