import type { PeriodCells } from '../../../experiment/cells.js';

/** One way in which events show that they are placed in the wrong periods. It never changes. */
export interface Sign {
  /** Periods come in ascending order, with or without assignments. */
  after(cells: PeriodCells): Sign;
  /** Null while there is no such sign. */
  warning(): string | null;
}

export function signOf<State>(
  state: State,
  step: (state: State, cells: PeriodCells) => State,
  describe: (state: State) => string | null,
): Sign {
  return {
    after: (cells) => signOf(step(state, cells), step, describe),
    warning: () => describe(state),
  };
}

export function isNoted({ notes }: PeriodCells, name: string): boolean {
  return notes?.has(name) ?? false;
}

export function noted({ notes }: PeriodCells, name: string): number {
  return notes?.get(name) ?? 0;
}
