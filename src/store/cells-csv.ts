/** Stored cells as a table that is safe to open in a spreadsheet. */
import { stringify } from 'csv-stringify/sync';
import { needsValue } from '../events/rules.js';
import { armIndexOf, armLabelsOf } from '../experiment/arms.js';
import { isConflict, isKnown, type PeriodCells } from '../experiment/cells.js';
import { readsChances, tossedIn } from '../experiment/chances.js';
import type { Experiment } from '../experiment/experiment.js';
import { startOf } from '../experiment/schedule.js';
import { SAFE_CSV } from '../files/safe-csv.js';
import type { CellLayout } from './layout.js';
import { FIRST_PERIOD, LAST_PERIOD, type PeriodReader } from './periods.js';

export async function* cellsAsCsv(
  periods: PeriodReader,
  layouts: readonly CellLayout[],
  { bom }: { readonly bom: boolean },
): AsyncGenerator<string> {
  const outcomes = [...new Set(layouts.flatMap(({ experiment }) => experiment.outcomes))];
  const measures = outcomes.flatMap((name) => [`${name}_sum`, `${name}_count`]);
  const withChances = layouts.some(({ experiment }) => readsChances(experiment.design));
  const head = ['experiment', 'period', 'start', 'unit', 'arm', ...(withChances ? ['chance'] : [])];
  yield stringify([[...head, ...measures]], {
    ...SAFE_CSV,
    bom,
  });
  for (const layout of layouts) {
    for await (const cells of periods.cells(layout, FIRST_PERIOD, LAST_PERIOD)) {
      yield stringify(rowsOf(layout.experiment, cells, outcomes, withChances), SAFE_CSV);
    }
  }
}

function rowsOf(
  experiment: Experiment,
  cells: PeriodCells,
  outcomes: readonly string[],
  withChances: boolean,
): unknown[][] {
  const { id, units } = experiment;
  const start = new Date(startOf(experiment, cells.period) ?? NaN).toJSON();
  const columns = outcomes.map((name) => ({
    outcome: experiment.outcomes.indexOf(name),
    summed: needsValue(experiment, name),
  }));
  const labels = armLabelsOf(experiment);
  const labelOf = (bits: number): string | null =>
    isKnown(bits) ? labels[armIndexOf(bits)] : isConflict(bits) ? 'conflict' : null;
  const tossed = tossedIn(experiment, cells);
  const chanceOf = (unit: number): number | null =>
    tossed && isKnown(tossed.arms[unit])
      ? Number(tossed.chances[armIndexOf(tossed.arms[unit])][unit].toPrecision(15))
      : null;
  return units.map((unit, index) => [
    ...[id, cells.period, start, unit.id, labelOf(cells.arms[index])],
    ...(withChances ? [chanceOf(index)] : []),
    ...columns.flatMap(({ outcome, summed }) => {
      if (outcome < 0) return [null, null];
      const cell = outcome * units.length + index;
      return [summed ? cells.sums[cell] : null, cells.counts[cell]];
    }),
  ]);
}
