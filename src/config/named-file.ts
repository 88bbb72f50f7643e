import { relative, resolve } from 'node:path';
import { quote, quoteSome } from '../events/rejection.js';
import type { InputSettings } from '../events/settings.js';
import { InputError } from '../experiment/input-error.js';
import { findColumns } from '../files/layout.js';
import { nearest, refuse, type KeyPath } from './problem.js';
import { streamRows, type RowChunk } from './rows.js';

/** A table that the configuration names. Its faults are reported at the key that names it. */
export class NamedFile {
  private readonly path: string;
  /** The shorter of its absolute path and its path from the working directory. */
  readonly name: string;

  /** `at` is the mapping that holds the key `file`. */
  constructor(
    file: string,
    directory: string,
    readonly at: KeyPath,
    private readonly input: InputSettings,
  ) {
    this.path = resolve(directory, file);
    const near = relative('', this.path);
    this.name = near.startsWith('..') ? this.path : near;
  }

  async *chunks(expectedColumns: readonly string[]): AsyncGenerator<RowChunk, void> {
    try {
      yield* streamRows(this.path, this.input, expectedColumns);
    } catch (error) {
      if (error instanceof InputError) refuse([...this.at, 'file'], error.message);
      throw error;
    }
  }

  refuse(line: number | null, message: string): never {
    refuse([...this.at, 'file'], `${this.name}${line === null ? '' : `:${line}`}: ${message}`);
  }

  /** The position of a column, or -1. */
  find({ header, headerLine }: RowChunk, name: string): number {
    const found = findColumns(header, name);
    if (found.length > 1) this.refuse(headerLine, `several columns are called ${quote(name)}`);
    return found.at(0) ?? -1;
  }

  /** Refuses the key at `path`, which names a column that the header lacks. */
  refuseColumn(header: readonly string[], name: string, path: KeyPath): never {
    const guess = header.length > 0 ? nearest(name, header) : null;
    const advice = guess?.likely ? `; did you mean ${quote(guess.name)}?` : '';
    refuse(
      path,
      `${this.name} has no column ${quote(name)}, only ${quoteSome(header, 20)}${advice}`,
    );
  }
}
