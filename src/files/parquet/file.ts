import { mkdtemp, open, rm, stat, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { unescape } from 'node:querystring';
import type { JsonRecord } from '../json-splitter.js';
import { displayName, explain, STANDARD_INPUT, type OpenFile } from '../read.js';
import { parquetRecords } from './rows.js';

/** Writers aim at a megabyte, and DuckDB at a hundred. */
const MAX_PAGE_BYTES = 1 << 29;

/** Spark, Hive and pyarrow keep a partition's columns only in its folders' names: `zone=north/`. */
function partitionColumns(path: string): Map<string, string | null> {
  const folders = path.split(/[/\\]/).slice(0, -1);
  return new Map(
    folders.flatMap((folder) => {
      const [column, value] = folder.split('=').map((part) => unescape(part));
      if (!column || value === undefined) return [];
      return [[column, value === '__HIVE_DEFAULT_PARTITION__' ? null : value] as const];
    }),
  );
}

/** The copy has no name once it is open, so nothing is left behind however the process ends. */
async function temporaryFile(): Promise<FileHandle> {
  const folder = await mkdtemp(join(tmpdir(), 'switchwatch-'));
  return open(join(folder, 'copy'), 'w+').finally(() => rm(folder, { recursive: true }));
}

/** Parquet is read from its end, so a pipe or a gzipped file is first copied to a temporary file. */
export async function* streamParquet(
  path: string,
  source: OpenFile,
  expectedColumns: readonly string[],
  onBytes?: (bytes: number) => void,
): AsyncGenerator<JsonRecord[], void> {
  let opened: FileHandle | undefined;
  try {
    const inPlace = !source.gzipped && path !== STANDARD_INPUT && (await stat(path)).isFile();
    const handle = (opened = inPlace ? await open(path) : await temporaryFile());
    if (!inPlace) for await (const bytes of source.bytes) await handle.appendFile(bytes);
    const { size } = await handle.stat();
    let unreported = inPlace ? size - source.head.length : 0;

    async function read(start: number, end: number): Promise<Uint8Array> {
      const bytes = Buffer.allocUnsafeSlow(end - start);
      const { bytesRead } = await handle.read(bytes, 0, bytes.length, start);
      const progress = Math.min(bytesRead, unreported);
      unreported -= progress;
      onBytes?.(progress);
      return bytes.subarray(0, bytesRead);
    }
    yield* parquetRecords(
      { size, allows: (bytes) => bytes <= MAX_PAGE_BYTES, read },
      { name: displayName(path), expectedColumns, constants: partitionColumns(path) },
    );
  } catch (error) {
    throw explain(error, path);
  } finally {
    await opened?.close();
  }
}
