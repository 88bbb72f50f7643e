import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, it } from 'vitest';
import { decodeText, TextStream } from '../../src/files/text.js';

const text = 'unit,value\nZürich “Nord”,5 €\n'.repeat(4);
const saved = {
  'UTF-8': Buffer.from(text),
  'UTF-8 with a mark': Buffer.from(`\ufeff${text}`),
  'UTF-16 LE': iconv.encode(text, 'utf-16le', { addBOM: true }),
  'UTF-16 BE': iconv.encode(text, 'utf-16be', { addBOM: true }),
  'UTF-16 LE without a mark': iconv.encode(text, 'utf-16le'),
  'UTF-16 BE without a mark': iconv.encode(text, 'utf-16be'),
  'Windows-1252': iconv.encode(text, 'windows-1252'),
  CRLF: Buffer.from(text.replaceAll('\n', '\r\n')),
  CR: Buffer.from(text.replaceAll('\n', '\r')),
};

it.each(Object.entries(saved))('reads %s, however the bytes are cut', (_, bytes) => {
  expect(decodeText(bytes)).toBe(text);
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 70 }), (size) => {
      const stream = new TextStream(null);
      let read = '';
      for (let at = 0; at < bytes.length; at += size)
        read += stream.push(bytes.subarray(at, at + size));
      expect(read + stream.end()).toBe(text);
    }),
    { seed: 1, numRuns: 30 },
  );
});

it('cuts a long run of non-ASCII text between characters', () => {
  const long = '北😀'.repeat(3000);
  const bytes = Buffer.from(long);
  for (let cut = 9000; cut < 9007; cut++) {
    const stream = new TextStream(null);
    expect(
      stream.push(bytes.subarray(0, cut)) + stream.push(bytes.subarray(cut)) + stream.end(),
    ).toBe(long);
  }
});

it('reads files of two encodings that were joined', () => {
  expect(decodeText(Buffer.concat([saved['Windows-1252'], saved.CRLF]))).toBe(text + text);
});

it('takes another code page by name, unless the file has a mark', () => {
  expect(decodeText(iconv.encode('Север', 'windows-1251'), 'windows-1251')).toBe('Север');
  expect(decodeText(saved['UTF-16 LE'], 'windows-1251')).toBe(text);
  expect(() => decodeText(saved.CR, 'klingon')).toThrow(/input\.encoding/);
});
