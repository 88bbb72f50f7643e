import { EventBatch } from '../events/batch.js';
import { EventDecoder, type DecoderOptions } from '../events/decoder.js';
import type { RecordReader } from '../events/fields.js';
import { Rejection, type RejectionReason } from '../events/rejection.js';
import type { EventSettings } from '../events/settings.js';
import { InputError } from '../experiment/input-error.js';
import { rowFault } from '../files/layout.js';
import { displayName } from '../files/read.js';
import { streamRecords } from '../files/records.js';
import { expectedColumns, tableReader } from './table-reader.js';

export interface RejectedEvent {
  /** Where the event was, such as `orders.csv:12`. */
  readonly origin: string;
  readonly reason: RejectionReason;
  readonly message: string;
  /** The event as it was written. It is the user's text: escape it before showing it. */
  readonly text: string;
}

export interface FileSourceOptions extends DecoderOptions {
  readonly onRejection?: (rejected: RejectedEvent) => void;
  /** Hears the size of each read, before any decompression. */
  readonly onBytes?: (bytes: number) => void;
}

/** A table has one notation, so doubt about it would drop a whole kind of row, and bias the rest. */
const STOPS_A_TABLE: readonly RejectionReason[] = ['ambiguous-value', 'ambiguous-timestamp'];

/** Decodes files of events. Each batch is valid until the next is asked for. */
export async function* readEventFiles(
  settings: EventSettings,
  paths: readonly string[],
  options: FileSourceOptions,
): AsyncGenerator<EventBatch, void> {
  const decoder = new EventDecoder(settings, options);
  const batch = new EventBatch();
  const columns = expectedColumns(settings);
  for (const path of paths) {
    const file = displayName(path);
    const reject = ({ reason, message }: Rejection, line: number, text: string): void =>
      options.onRejection?.({ origin: `${file}:${line}`, reason, message, text });
    let reader: RecordReader<readonly string[]> | undefined;

    for await (const chunk of streamRecords(path, settings.input, columns, options.onBytes)) {
      if (chunk.format === 'json') {
        for (const { line, text } of chunk.records) {
          const rejection = decoder.decodeText(text, batch);
          if (rejection !== null) reject(rejection, line, text);
        }
      } else {
        const { layout, rows } = chunk;
        reader ??= tableReader(settings, file, layout, rows);
        for (const row of rows) {
          const fault = rowFault(layout, row);
          // A faulty row still takes its turn, where rows are periods.
          if (fault !== null) reader.fields(row.cells);
          const rejection =
            fault === null
              ? decoder.decodeRecord(row.cells, reader, batch)
              : new Rejection(row.cells.length === 0 ? 'too-large' : 'bad-row', fault);
          if (rejection === null) continue;
          if (STOPS_A_TABLE.includes(rejection.reason)) {
            throw new InputError(`${file}:${row.line}: ${rejection.message}.`);
          }
          reject(rejection, row.line, row.cells.join(layout.delimiter));
        }
      }
      yield batch;
      batch.clear();
    }
  }
}
