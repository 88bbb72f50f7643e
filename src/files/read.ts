import { createReadStream, readFileSync } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { getSystemErrorMap } from 'node:util';
import { createGunzip, gunzipSync } from 'node:zlib';
import { printable } from '../events/rejection.js';
import { InputError } from '../experiment/input-error.js';
import { decodeText, TextStream } from './text.js';

export const STANDARD_INPUT = '-';
/** Large reads save system calls; small pieces of text stay in the processor's cache. */
const READ_BYTES = 1 << 20;
const PIECE_BYTES = 1 << 16;
/** For a file that is read whole. */
const MAX_FILE_BYTES = 500 << 20;
const MAGIC_BYTES = 8;

const OTHER_FORMATS = [
  [/^504b0304/, 'a ZIP archive or an Excel workbook'],
  [/^d0cf11e0/, 'an Excel workbook'],
  [/^50415245.{6}00/, 'an encrypted Parquet file'],
  [/^4152524f573100/, 'an Arrow or Feather file'],
  [/^4f626a01/, 'an Avro file'],
  [/^28b52ffd/, 'compressed with Zstandard'],
  [/^425a683.314159/, 'compressed with bzip2'],
  [/^fd377a585a/, 'compressed with xz'],
] as const;

/** A file's name in messages. */
export function displayName(path: string): string {
  return path === STANDARD_INPUT ? 'standard input' : printable(path);
}

function isGzip(head: Buffer): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

/** The mark, and then the first field of a page's header or of the footer. */
export function isParquet(head: Buffer): boolean {
  return head.toString('latin1', 0, 5) === 'PAR1\x15';
}

function refuseOtherFormats(head: Buffer, path: string): void {
  const start = head.toString('hex', 0, MAGIC_BYTES);
  const format = OTHER_FORMATS.find(([magic]) => magic.test(start));
  if (format) {
    throw new InputError(`${displayName(path)} is ${format[1]}: save it as plain or gzipped text.`);
  }
}

/** A failure to read a file is the user's to mend. Anything else is passed on. */
export function explain(error: unknown, path: string): unknown {
  const { code, errno, message } = error as NodeJS.ErrnoException;
  if (typeof code !== 'string') return error;
  const cause = code.startsWith('Z_')
    ? `its gzip data is damaged or cut short (${message})`
    : (getSystemErrorMap().get(errno ?? 0)?.[1] ?? message);
  return new InputError(
    `Cannot read ${displayName(path)}: ${code === 'EISDIR' ? 'it is a folder' : cause}.`,
  );
}

/** The whole text of a file, which may be gzipped. */
export function readText(path: string, encoding: string | null = null): string {
  try {
    const raw = readFileSync(path);
    const bytes = isGzip(raw) ? gunzipSync(raw, { maxOutputLength: MAX_FILE_BYTES }) : raw;
    refuseOtherFormats(bytes, path);
    return decodeText(bytes, encoding);
  } catch (error) {
    throw explain(error, path);
  }
}

/** A file or standard input, with any gzip undone. */
export interface OpenFile {
  /** Its first bytes: enough to show the format. */
  readonly head: Buffer;
  /** All its bytes, from the first. */
  readonly bytes: AsyncIterable<Buffer>;
  readonly gzipped: boolean;
  close(): void;
}

async function withHead(
  source: AsyncIterable<Buffer>,
  onBytes?: (bytes: number) => void,
): Promise<Pick<OpenFile, 'head' | 'bytes'>> {
  const rest = (async function* () {
    for await (const chunk of source) {
      onBytes?.(chunk.length);
      yield chunk;
    }
  })();
  let head = Buffer.alloc(0);
  while (head.length < MAGIC_BYTES) {
    const next = await rest.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  const bytes = (async function* () {
    yield head;
    yield* rest;
  })();
  return { head, bytes };
}

/** `onBytes` hears of each read. */
export async function openFile(path: string, onBytes?: (bytes: number) => void): Promise<OpenFile> {
  const source =
    path === STANDARD_INPUT ? process.stdin : createReadStream(path, { highWaterMark: READ_BYTES });
  const close = (): void => void source.destroy();
  try {
    let file = await withHead(source, onBytes);
    const gzipped = isGzip(file.head);
    if (gzipped) {
      const gunzip = createGunzip({ chunkSize: PIECE_BYTES });
      // The pipeline's errors also end the iteration, which is where they are handled.
      file = await withHead(pipeline(Readable.from(file.bytes), gunzip, () => undefined));
    }
    refuseOtherFormats(file.head, path);
    return { ...file, gzipped, close };
  } catch (error) {
    close();
    throw explain(error, path);
  }
}

/** The text of a file, piece by piece. */
export async function* streamText(
  path: string,
  file: OpenFile,
  encoding: string | null,
): AsyncGenerator<string, void> {
  const text = new TextStream(encoding);
  try {
    for await (const bytes of file.bytes) {
      for (let at = 0; at < bytes.length; at += PIECE_BYTES) {
        yield text.push(bytes.subarray(at, at + PIECE_BYTES));
      }
    }
  } catch (error) {
    throw explain(error, path);
  }
  yield text.end();
}
