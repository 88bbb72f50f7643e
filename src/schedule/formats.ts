/** The forms in which assignments are written, each with the monitor's own reader of it. */
import { EventBatch } from '../events/folding/batch.js';
import { printable } from '../events/rejection.js';
import type { EventSettings } from '../events/settings.js';
import type { Scalar } from '../experiment/where.js';
import { defuse } from '../files/safe-csv.js';
import { tableFormat } from '../sources/table-reader.js';
import type { Tracer } from '../sources/tracer.js';
import type { EventValues } from './template.js';

export interface EventFormat<Written> {
  write(entries: EventValues): Written;
  /** `topic` is null for a file or HTTP. */
  readBack(event: Written, topic: string | null): void;
  /** For a refusal: how the form itself stands in the way of these values, if it does. */
  obstacle?(entries: EventValues): string | null;
}

type Tree = { [key: string]: Scalar | Tree };

export function jsonEvents(tracer: Tracer): EventFormat<string> {
  const batch = scratchBatch();
  return {
    write: (entries) => JSON.stringify(nested(entries)),
    readBack(text, topic) {
      const parts = topic === null ? null : { topic };
      tracer.at({ origin: '', ...parts }).decoder.decodeText(text, batch(), parts);
    },
  };
}

/** Rows of cells under `columns`, which are paths. */
export function tableEvents(
  tracer: Tracer,
  settings: EventSettings,
  columns: readonly string[],
): EventFormat<string[]> & { readonly header: readonly string[] } {
  const header = columns.map(cellOf);
  const layout = { header, headerLine: 1, delimiter: ',', width: header.length };
  const mappings = tracer.decoder.mappingsFor(tableFormat(settings, 'the CSV', layout, []));
  const batch = scratchBatch();
  return {
    header,
    write: (entries) => columns.map((path) => cellOf(entries.get(path) ?? '')),
    readBack: (cells) =>
      void tracer.at({ origin: '', mappings }).decoder.decodeRow(cells, mappings, batch()),
    obstacle: (entries) =>
      [...entries].flat().some((value) => cellOf(value) !== String(value))
        ? 'In CSV, names that a spreadsheet or a terminal would run are escaped: use --format jsonl.'
        : null,
  };
}

/** Negative numbers stay numbers, though a unit's id is text. */
function cellOf(value: Scalar): string {
  const text = String(value);
  return String(Number(text)) === text && /\d$/.test(text) ? text : printable(defuse(text));
}

/** A dotted path becomes objects within each other, unless its start is itself a field. */
function nested(entries: EventValues): Tree {
  const root = Object.create(null) as Tree;
  for (const [path, value] of entries) {
    const keys = path.split('.');
    const last = keys.pop() ?? path;
    if (keys.some((_, depth) => entries.has(keys.slice(0, depth + 1).join('.')))) {
      root[path] = value;
      continue;
    }
    const parent = keys.reduce(
      (tree, key) => (tree[key] ??= Object.create(null) as Tree) as Tree,
      root,
    );
    parent[last] = value;
  }
  return root;
}

/** Nothing reads the batch. One for each event would be slow, and one for all would grow. */
function scratchBatch(): () => EventBatch {
  let [batch, used] = [new EventBatch(), 0];
  return () => (++used % 1000 === 0 ? (batch = new EventBatch()) : batch);
}
