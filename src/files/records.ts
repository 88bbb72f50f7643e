import type { InputSettings } from '../events/settings.js';
import { InputError } from '../experiment/input-error.js';
import { jsonSplitter, type JsonRecord } from './json-splitter.js';
import { isDataRow, sniffLayout, splitterFor, type TableLayout } from './layout.js';
import { displayName, isParquet, openFile, streamText } from './read.js';
import type { TableRow } from './row-splitter.js';

/** The first chunk covers this much text, or all of it, so that it can serve as a sample. */
const HEAD_LENGTH = 1 << 19;

export type RecordChunk =
  /** Also the rows of a Parquet file. */
  | { readonly format: 'json'; readonly records: readonly JsonRecord[] }
  /** Check each row with `rowFault`. */
  | { readonly format: 'table'; readonly layout: TableLayout; readonly rows: readonly TableRow[] };

/** By content, as standard input has no name; the name only settles a doubt. */
function isJson(head: string, path: string): boolean {
  if (/^\s*(?:\{\s*["}]|\[\s*[{\]])/.test(head)) return true;
  if (/\.[ct]sv(?:\.gz)?$/i.test(path)) return false;
  const lines = head.split('\n', 20).filter((line) => line.trim() !== '');
  if (lines.some((line) => /^\s*\{\s*"/.test(line)) || /^\s*\{/.test(head)) return true;
  return /\.(?:nd)?jsonl?(?:\.gz)?$/i.test(path);
}

/** Reads the events of a file, or of standard input, without yet giving them a meaning. */
export async function* streamRecords(
  path: string,
  input: Pick<InputSettings, 'encoding' | 'delimiter'>,
  expectedColumns: readonly string[],
  onBytes?: (bytes: number) => void,
): AsyncGenerator<RecordChunk, void> {
  const file = await openFile(path, onBytes);
  const pieces = streamText(path, file, input.encoding);
  try {
    if (isParquet(file.head)) {
      const { streamParquet } = await import('./parquet/file.js');
      for await (const records of streamParquet(path, file, expectedColumns, onBytes)) {
        yield { format: 'json', records };
      }
      return;
    }

    let head = '';
    while (head.length < HEAD_LENGTH) {
      const next = await pieces.next();
      if (next.done) break;
      head += next.value;
    }
    const whole = head.length < HEAD_LENGTH;

    if (isJson(head, path)) {
      const splitter = jsonSplitter(head);
      yield { format: 'json', records: splitter.push(head) };
      for await (const piece of pieces) yield { format: 'json', records: splitter.push(piece) };
      const records = splitter.end();
      if (splitter.unclosed !== null) {
        throw new InputError(
          `${displayName(path)}:${splitter.unclosed}: the JSON that starts here is never closed. Is the file cut short?`,
        );
      }
      yield { format: 'json', records };
      return;
    }

    const layout = sniffLayout(head, input.delimiter, expectedColumns);
    if (layout === null) {
      if (whole) return;
      throw new InputError(`${displayName(path)} starts with neither a table nor JSON.`);
    }
    const splitter = splitterFor(layout);
    const chunk = (rows: TableRow[]): RecordChunk => ({
      format: 'table',
      layout,
      rows: rows.filter((row) => isDataRow(layout, row)),
    });
    yield chunk(splitter.push(whole ? `${head}\n` : head));
    for await (const piece of pieces) yield chunk(splitter.push(piece));
    yield chunk(splitter.end());
  } finally {
    await pieces.return();
    file.close();
  }
}
