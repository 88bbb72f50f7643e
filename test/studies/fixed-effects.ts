import { TREATED, type PeriodCells } from '../../src/experiment/cells.js';

/**
 * The usual analysis: a regression of the first outcome on the unit's own arm, with unit and period
 * effects. Errors are clustered by unit and period pair, and each pair is one row.
 */
export function fixedEffects(periods: readonly PeriodCells[]) {
  const units = periods[0].arms.length;
  const arms = demeaned(
    periods.map(({ arms }) => Array.from(arms, (arm) => Number(arm === TREATED))),
  );
  const outcomes = demeaned(periods.map(({ sums }) => Array.from(sums.subarray(0, units))));
  const sum = (term) => arms.reduce((total, arm, cell) => total + term(arm, outcomes[cell]), 0);
  const information = sum((arm) => arm * arm);
  const estimate = sum((arm, outcome) => arm * outcome) / information;
  const scores = sum((arm, outcome) => (arm * (outcome - estimate * arm)) ** 2);
  const freedom = arms.length / (arms.length - units - periods.length);
  const halfWidth = (1.959964 * Math.sqrt(scores * freedom)) / information;
  return { estimate, interval: [estimate - halfWidth, estimate + halfWidth] };
}

/** In a balanced panel, taking off row and column means removes both sets of effects. */
function demeaned(rows: number[][]): number[] {
  const mean = (values) => values.reduce((total, value) => total + value, 0) / values.length;
  const byRow = rows.map(mean);
  const byColumn = rows[0].map((_, column) => mean(rows.map((row) => row[column])));
  const overall = mean(byRow);
  return rows.flatMap((row, at) =>
    row.map((value, column) => value - byRow[at] - byColumn[column] + overall),
  );
}
