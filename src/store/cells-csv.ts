/** Stored cells as a table that is safe to open in a spreadsheet. */
import { stringify } from 'csv-stringify/sync';
import { needsValue } from '../events/rules.js';
import { CONFLICT, CONTROL, TREATED, type PeriodCells } from '../experiment/cells.js';
import type { Experiment } from '../experiment/experiment.js';
import { startOf } from '../experiment/schedule.js';
import { SAFE_CSV } from '../files/safe-csv.js';
import type { Layout } from './layout.js';
import { FIRST_PERIOD, LAST_PERIOD, type Periods } from './periods.js';

const ARM_NAMES = new Map([
  [TREATED, 'treatment'],
  [CONTROL, 'control'],
  [CONFLICT, 'conflict'],
]);

export async function* cellsAsCsv(
  periods: Periods,
  layouts: readonly Layout[],
  { bom }: { readonly bom: boolean },
): AsyncGenerator<string> {
  const outcomes = [...new Set(layouts.flatMap(({ experiment }) => experiment.outcomes))];
  const measures = outcomes.flatMap((name) => [`${name}_sum`, `${name}_count`]);
  yield stringify([['experiment', 'period', 'start', 'unit', 'arm', ...measures]], {
    ...SAFE_CSV,
    bom,
  });
  for (const layout of layouts) {
    for await (const cells of periods.cells(layout, FIRST_PERIOD, LAST_PERIOD)) {
      yield stringify(rowsOf(layout.experiment, cells, outcomes), SAFE_CSV);
    }
  }
}

function rowsOf(
  experiment: Experiment,
  cells: PeriodCells,
  outcomes: readonly string[],
): unknown[][] {
  const { id, units } = experiment;
  const start = new Date(startOf(experiment, cells.period) ?? NaN).toJSON();
  const columns = outcomes.map((name) => ({
    outcome: experiment.outcomes.indexOf(name),
    summed: needsValue(experiment, name),
  }));
  return units.map((unit, index) => [
    ...[id, cells.period, start, unit.id, ARM_NAMES.get(cells.arms[index])],
    ...columns.flatMap(({ outcome, summed }) => {
      if (outcome < 0) return [null, null];
      const cell = outcome * units.length + index;
      return [summed ? cells.sums[cell] : null, cells.counts[cell]];
    }),
  ]);
}
