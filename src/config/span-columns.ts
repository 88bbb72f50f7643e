import { quote, quoteSome } from '../events/rejection.js';
import { isMissing } from '../events/values/number.js';
import type { NamedFile } from './named-file.js';
import { BadPlace, spanOf, type Places, type UnitSpan } from './places.js';
import type { RowChunk } from './rows.js';
import type { UnitsFile } from './schema/experiment.js';

interface Column {
  readonly key: 'from' | 'until';
  readonly name: string;
  /** By unit: its first cell that has a value. */
  readonly cells: ({ text: string; line: number } | undefined)[];
  conflict?: { unit: number; text: string; line: number };
}

type RowReader = (unit: number, line: number, cells: readonly string[]) => void;

/** The columns of a units file that say when units join and leave. */
export class SpanColumns {
  private readonly columns: Column[];

  constructor(
    private readonly file: NamedFile,
    private readonly settings: UnitsFile,
    private readonly places: Places,
  ) {
    this.columns = (['from', 'until'] as const).flatMap((key) => {
      const name = settings[key] ?? key;
      return name === false ? [] : { key, name, cells: [] };
    });
  }

  readerOf(chunk: RowChunk, idColumn: number): RowReader {
    const found = this.columns
      .map((column) => ({ column, at: this.file.find(chunk, column.name) }))
      .filter(({ at }) => at >= 0 && at !== idColumn);
    return (unit, line, cells) => {
      for (const { column, at } of found) {
        const text = (cells[at] ?? '').trim();
        if (isMissing(text)) continue;
        const first = (column.cells[unit] ??= { text, line });
        if (first.text !== text) column.conflict ??= { unit, text, line };
      }
    };
  }

  /** Gives each unit's span. `isLog` says that units repeat, as in a file of events. */
  finish(last: RowChunk, ids: readonly string[], isLog: boolean): (unit: number) => UnitSpan {
    const positions = new Map(
      this.columns.map((column) => [column.key, this.read(column, last, ids, isLog)]),
    );
    return (unit) => {
      const span = spanOf(positions.get('from')?.[unit], positions.get('until')?.[unit]);
      if (!(span instanceof BadPlace)) return span;
      const line = this.columns[1].cells[unit]?.line ?? null;
      this.file.refuse(line, `unit ${quote(ids[unit])}: ${span.message}`);
    };
  }

  private read(
    { key, name, cells, conflict }: Column,
    last: RowChunk,
    ids: readonly string[],
    isLog: boolean,
  ): (number | undefined)[] {
    const file: NamedFile = this.file;
    const isNamed = this.settings[key] !== undefined;
    if (isNamed && file.find(last, name) < 0) {
      file.refuseColumn(last.header, name, [...file.at, key]);
    }
    // In a file of trips, a column that happens to be called `from` is about something else.
    if (cells.length === 0 || (!isNamed && isLog && conflict)) return [];
    const positions = ids.map((_, unit) => cells[unit] && this.places.position(cells[unit].text));
    if (!isNamed && ids.every((_, unit) => /^\D+$/.test(cells[unit]?.text ?? ''))) return [];

    const advice = isNamed ? '' : `. If the column means something else, set units.${key}: false`;
    if (conflict) {
      const both = quoteSome([cells[conflict.unit]?.text ?? '', conflict.text]);
      const fault = `unit ${quote(ids[conflict.unit])} has two values of ${quote(name)}: ${both}`;
      file.refuse(conflict.line, `${fault}. A unit joins and leaves only once${advice}`);
    }
    return positions.map((position, unit) => {
      if (!(position instanceof BadPlace)) return position;
      const fault = `${quote(name)} of unit ${quote(ids[unit])}: ${position.message}`;
      return file.refuse(cells[unit]?.line ?? null, fault + advice);
    });
  }
}
