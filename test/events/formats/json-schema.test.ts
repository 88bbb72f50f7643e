import { describe, expect, it } from 'vitest';
import { readerOf } from './support.js';

describe('JSON under a JSON Schema', () => {
  it('is read as it is, with long integers exact', () => {
    const read = readerOf('JSON', 'true');
    expect(read('{"id": 9007199254740993, "zone": "Köln"}')).toEqual({
      id: '9007199254740993',
      zone: 'Köln',
    });
    expect(read('{"id"')).toMatchObject({ reason: 'bad-encoding' });
    expect(read([34, 0xff, 34])).toMatchObject({ message: expect.stringContaining('UTF-8') });
  });

  it("has Kafka Connect's decimals and dates decoded", () => {
    const total = {
      type: 'number',
      title: 'org.apache.kafka.connect.data.Decimal',
      'connect.parameters': { scale: '2' },
    };
    const row = {
      properties: {
        total,
        tips: { items: total },
        fee: { title: 'io.debezium.data.VariableScaleDecimal' },
        day: { title: 'io.debezium.time.Date' },
      },
    };
    const optional = { oneOf: [{ type: 'null' }, row] };
    const read = readerOf(
      'JSON',
      JSON.stringify({ properties: { before: optional, after: optional } }),
    );
    const after = { total: 'B88=', tips: [1.5], fee: { scale: 1, value: 'B88=' }, day: 20_514 };
    expect(read(JSON.stringify({ before: null, after }))).toEqual({
      before: null,
      after: { total: 19.99, tips: [1.5], fee: 199.9, day: '2026-03-02' },
    });
  });
});
