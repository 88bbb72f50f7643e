import { EventDecoder, type DecoderOptions } from '../events/decoder.js';
import { EventBatch, type FoldableBatch } from '../events/folding/batch.js';
import type { RecordFormat } from '../events/mapping/fields.js';
import type { Mapping } from '../events/mapping/mapping.js';
import { Rejection, type RejectionReason } from '../events/rejection.js';
import type { EventSettings } from '../events/settings.js';
import { InputError } from '../experiment/input-error.js';
import type { JsonRecord } from '../files/json-splitter.js';
import { rowFault, type TableLayout } from '../files/layout.js';
import { displayName } from '../files/read.js';
import { streamRecords } from '../files/records.js';
import type { TableRow } from '../files/row-splitter.js';
import { DecoderPool } from './decoder-pool.js';
import type { Decoded } from './decoding-job.js';
import { expectedColumns, tableFormat } from './table-reader.js';
import type { Tracer } from './tracer.js';

export interface RejectedFileEvent {
  /** Where the event was, such as `orders.csv:12`. */
  readonly origin: string;
  readonly reason: RejectionReason;
  readonly message: string;
  /** The event as it was written. It is the user's text: escape it before showing it. */
  readonly text: string;
  /** Where the line held several events: the reasons of the others that were rejected. */
  readonly others?: readonly RejectionReason[];
}

export interface FileSourceOptions extends DecoderOptions {
  readonly onRejection?: (rejected: RejectedFileEvent) => void;
  /** Hears the size of each read, before any decompression. */
  readonly onBytes?: (bytes: number) => void;
}

export interface TracingOptions extends FileSourceOptions {
  /** With it, events are decoded one by one, on this thread. */
  readonly tracer?: Tracer;
}

/** A table has one notation, so doubt about it would drop a whole kind of row, and bias the rest. */
const STOPS_A_TABLE: readonly RejectionReason[] = ['ambiguous-value', 'ambiguous-timestamp'];

/** The chunks of JSON that may be under way at once. */
const READ_AHEAD = 12;

type Reject = (
  rejection: Pick<Rejection, 'reason' | 'message' | 'others'>,
  line: number,
  text: string,
) => void;

interface Table {
  readonly format: RecordFormat<readonly string[]>;
  readonly mappings: readonly Mapping<readonly string[]>[];
}

function decodeRows(
  decoder: EventDecoder,
  { format, mappings }: Table,
  { layout, rows }: { layout: TableLayout; rows: readonly TableRow[] },
  reject: Reject,
  trace?: (line: number, text: string) => Tracer,
): EventBatch {
  const batch = new EventBatch();
  for (const row of rows) {
    const fault = rowFault(layout, row);
    // A faulty or ignored row still takes its turn, where rows are periods.
    format.impliedPeriod?.(row.cells);
    const tracer = trace?.(row.line, row.cells.join(layout.delimiter));
    const rejection =
      fault === null
        ? decoder.decodeRow(row.cells, mappings, batch)
        : new Rejection(row.cells.length === 0 ? 'too-large' : 'bad-row', fault);
    if (fault !== null && rejection !== null) tracer?.refuse(rejection);
    if (rejection !== null) reject(rejection, row.line, row.cells.join(layout.delimiter));
  }
  return batch;
}

/** Decodes files of events. Rejections are reported in the order of their lines. */
export async function* readEventFiles(
  settings: EventSettings,
  paths: readonly string[],
  { now = Date.now, onRejection, onBytes, tracer }: TracingOptions,
): AsyncGenerator<FoldableBatch, void> {
  const decoder = tracer?.decoder ?? new EventDecoder(settings, { now });
  const pool = new DecoderPool(settings, decoder, now);
  const columns = expectedColumns(settings);

  async function* readFile(path: string): AsyncGenerator<FoldableBatch, void> {
    const file = displayName(path);
    const reject: Reject = ({ reason, message, others }, line, text) =>
      onRejection?.({
        origin: `${file}:${line}`,
        reason,
        message,
        text,
        ...(others && { others }),
      });
    const rejectRow: Reject = (rejection, line, text) => {
      if (!STOPS_A_TABLE.includes(rejection.reason)) return reject(rejection, line, text);
      throw new InputError(`${file}:${line}: ${rejection.message}.`);
    };
    const underWay: { records: readonly JsonRecord[]; decoded: Promise<Decoded> }[] = [];
    async function* finish(count: number): AsyncGenerator<FoldableBatch, void> {
      for (const { records, decoded } of underWay.splice(0, count)) {
        const { batch, rejections } = await decoded;
        for (const { index, ...rejection } of rejections) {
          reject(rejection, records[index].line, records[index].text);
        }
        yield batch;
      }
    }

    let table: Table | undefined;
    const trace =
      tracer &&
      ((line: number, text: string): Tracer =>
        tracer.at({ origin: `${file}:${line}`, text, mappings: table?.mappings }));
    for await (const chunk of streamRecords(path, settings.input, columns, onBytes)) {
      if (chunk.format === 'table') {
        if (table === undefined) {
          const format = tableFormat(settings, file, chunk.layout, chunk.rows);
          table = { format, mappings: decoder.mappingsFor(format) };
        }
        yield decodeRows(decoder, table, chunk, rejectRow, trace);
      } else if (trace) {
        const batch = new EventBatch();
        for (const { line, text } of chunk.records) {
          const rejection = trace(line, text).decoder.decodeText(text, batch);
          if (rejection !== null) reject(rejection, line, text);
        }
        yield batch;
      } else {
        const { records } = chunk;
        await pool.listen();
        underWay.push({
          records,
          decoded: pool.decode({ texts: records.map(({ text }) => text) }),
        });
        yield* finish(underWay.length - READ_AHEAD);
      }
    }
    yield* finish(underWay.length);
  }

  try {
    for (const path of paths) yield* readFile(path);
  } finally {
    await pool.close();
  }
}
