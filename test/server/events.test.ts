import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { until } from '../support/poll.js';
import { NDJSON, PRICING, serve } from './serve.js';

const EVENTS = [
  { unit: 'north', period: 0, treatment: 1, revenue: 10 },
  { unit: 'south', period: 0, treatment: 0, revenue: 4 },
];
const LINES = EVENTS.map((event) => JSON.stringify(event)).join('\n');
const JSON_TYPE = { 'content-type': 'application/json; charset=utf-8' };

describe('POST /v1/events', () => {
  test.each<[string, string | Buffer, object]>([
    ['JSON Lines', `${LINES}\n`, NDJSON],
    ['a byte-order mark, CRLF and blank lines', `\ufeff${LINES.replace('\n', '\r\n\r\n')}`, NDJSON],
    ['UTF-16', Buffer.from(`\ufeff${LINES}`, 'utf16le'), NDJSON],
    ['an indented array', JSON.stringify(EVENTS, null, 2), JSON_TYPE],
    ['JSON Lines labelled as JSON', LINES, JSON_TYPE],
    ['gzip', gzipSync(LINES), { ...NDJSON, 'content-encoding': 'gzip' }],
    ['gzip without its header', gzipSync(LINES), NDJSON],
  ])('reads %s', async (_, body, headers) => {
    const { post, get, monitor } = await serve();
    const answer = await post(body, headers);
    expect(answer.json()).toEqual({ accepted: 2, duplicate: 0, rejected: {}, errors: [] });
    await monitor.refresh();
    const report = (await get('/v1/experiments/pricing')).json();
    expect(report.results[0].average.estimate).toBe(6);
  });

  test('reads Parquet, and stores nothing of a damaged body or one that unpacks to too much', async () => {
    const body = readFileSync(new URL('../fixtures/cases/parquet/events.parquet', import.meta.url));
    const headers = { 'content-type': 'application/vnd.apache.parquet' };
    const periods = { start: '2026-03-02T00:00:00Z', length: '1h' };
    const experiments = [{ ...PRICING, units: ['north', 'south', 'east'], periods }];
    const { post, monitor } = await serve({ experiments });
    const cut = await post(body.subarray(0, -1), headers);
    expect([cut.status, cut.json().message]).toEqual([400, expect.stringContaining('cut short')]);
    expect((await post(body, headers)).json()).toMatchObject({ accepted: 46, errors: [] });
    expect((await monitor.totals()).events.accepted).toBe(46);

    const small = await serve({ experiments, server: { maxBodyBytes: body.length } });
    expect((await small.post(body, headers)).json().error).toBe('body-too-large');
  });

  test('reads one object, and an empty body', async () => {
    const { post } = await serve();
    expect((await post(JSON.stringify(EVENTS[0], null, 2), JSON_TYPE)).json().accepted).toBe(1);
    expect((await post('')).json()).toMatchObject({ accepted: 0, errors: [] });
  });

  test('stores the good lines, and gives each bad one its line and reason', async () => {
    const { post, get } = await serve();
    const order = '{"unit":"north","period":0,"metric":"revenue","value":1,"id":"a"}';
    const stranger = '{"unit":"west","period":0,"treatment":1}';
    const answer = await post([order, '', '{"unit":', stranger, order].join('\n'));
    expect(answer.status).toBe(200);
    expect(answer.json()).toMatchObject({
      accepted: 1,
      duplicate: 1,
      rejected: { 'bad-json': 1, 'unknown-unit': 1 },
      errors: [
        { line: 3, index: 1, reason: 'bad-json' },
        { line: 4, index: 2, reason: 'unknown-unit', message: expect.stringContaining('west') },
      ],
    });
    expect((await get('/v1/rejected?limit=1')).json().rejected).toMatchObject([{ text: stranger }]);
  });

  test('counts the events that come after the end as ignored', async () => {
    const { post } = await serve({ experiments: [{ ...PRICING, periods: { end: 1 } }] });
    const answer = await post(`${LINES}\n${JSON.stringify({ ...EVENTS[0], period: 1 })}`);
    expect(answer.json()).toMatchObject({ accepted: 2, ignored: 1, errors: [] });
  });

  test('rejects an overlong or deeply nested line, and keeps its neighbours', async () => {
    const { post } = await serve();
    const long = JSON.stringify({ unit: 'x'.repeat(5_000_000) });
    const deep = `{"unit":${'['.repeat(100_000)}${']'.repeat(100_000)}}`;
    const answer = await post([long, deep, LINES].join('\n'));
    expect(answer.json()).toMatchObject({ accepted: 2, errors: [{ line: 1 }, { line: 2 }] });
    expect(answer.text.length).toBeLessThan(2000);
  });

  test.each<[string, string | Buffer, object, number, string]>([
    ['an array cut short', JSON.stringify(EVENTS).slice(0, -9), JSON_TYPE, 400, 'bad-body'],
    ['gzip cut short', gzipSync(LINES).subarray(0, -6), NDJSON, 400, 'bad-body'],
    ['a body over the limit', LINES.padEnd(8_000_000), NDJSON, 413, 'body-too-large'],
    ['gzip that expands past it', gzipSync(LINES.padEnd(8_000_000)), NDJSON, 413, 'body-too-large'],
    ['too many lines', `${LINES}${'\n1'.repeat(1_000_000)}`, NDJSON, 413, 'body-too-large'],
    ['Brotli', LINES, { ...NDJSON, 'content-encoding': 'br' }, 415, 'unsupported-encoding'],
    ["a form's type", LINES, { 'content-type': 'text/plain' }, 415, 'unsupported-type'],
    ['no type', LINES, {}, 415, 'unsupported-type'],
  ])('refuses %s, and stores none of it', async (_, body, headers, status, error) => {
    const { post, get } = await serve({ server: { maxBodyBytes: 3_000_000 } });
    const answer = await post(body, headers);
    expect([answer.status, answer.json().error]).toEqual([status, error]);
    expect((await get('/v1/experiments')).json().events.accepted).toBe(0);
    expect((await get('/metrics')).text).toContain(`ingest_requests_total{code="${status}"} 1`);
  });

  test("answers 503 when the store fails, without the store's own words", async () => {
    const { post, monitor } = await serve();
    vi.spyOn(monitor, 'ingest').mockRejectedValue(new Error('postgres://user:hunter2@db'));
    const answer = await post(LINES);
    expect([answer.status, answer.headers['retry-after']]).toEqual([503, '5']);
    expect(answer.text).not.toContain('hunter2');
  });

  test('answers a request in flight before it closes', async () => {
    const { post, monitor, server } = await serve();
    const ingest = monitor.ingest.bind(monitor);
    let release: (() => void) | undefined;
    vi.spyOn(monitor, 'ingest').mockImplementation(async (events) => {
      await new Promise<void>((resolve) => (release = resolve));
      return ingest(events);
    });
    const answer = post(LINES);
    await until('the request to arrive', () => release !== undefined);
    const closed = server.close();
    setTimeout(() => release?.(), 100);
    expect((await answer).json().accepted).toBe(2);
    await closed;
  });
});
