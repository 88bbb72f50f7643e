/** Exposure probabilities where the chances come with the assignments. */
import { comparedArms } from '../../experiment/arms.js';
import {
  logChanceOfMeeting,
  type ComparedChances,
  type Need,
} from '../../experiment/designs/logged.js';
import { both, readsNeighbours } from '../../experiment/exposure.js';
import type { Model } from '../../experiment/model.js';
import {
  SIDES,
  type ExposureProbabilities,
  type PeriodProbabilities,
} from '../../experiment/probabilities.js';
import type { Assignments } from './exposed.js';

/** One draw of a period's window. */
export interface LoggedDraw {
  readonly draw: number;
  readonly chances: ComparedChances;
  needOf(unit: number, side: number): Need;
}

export interface LoggedProbabilities extends PeriodProbabilities {
  readonly draws: readonly LoggedDraw[];
}

/** Null where the design alone gives the chances. `window` has the last `carryover + 1` periods. */
export function loggedProbabilities(
  model: Model,
  contrast: ExposureProbabilities,
  window: readonly Assignments[],
): LoggedProbabilities | null {
  const { period, chances: latest } = window[window.length - 1];
  if (!latest) return null;
  const oldest = window[0].period;
  // Where no coin was tossed, the cell is outside the population whatever the contrast asks.
  const eligible = contrast.at(period).eligible.slice();
  for (const chances of latest) {
    for (let unit = 0; unit < eligible.length; unit++) if (chances[unit] === 1) eligible[unit] = 0;
  }
  const [arm, against] = comparedArms(contrast.contrast);
  const { treated, control } = contrast.contrast;
  const draws = model.runsOf(period).map(({ run, first, last, subnetwork }): LoggedDraw => {
    const { neighbourhoods } = subnetwork;
    const periods = window.slice(first - oldest, last + 1 - oldest);
    const lags = periods.map((each) => each.period - oldest);
    if (periods.length > 1 && readsNeighbours([...treated, ...control])) {
      // A neighbour that is there for part of a draw may have no chance in its last period.
      neighbourhoods.degrees.forEach((degree, unit) => {
        if (periods.some(({ degrees }) => degrees[unit] !== degree)) eligible[unit] = 0;
      });
    }
    const chances = periods[periods.length - 1].chances ?? latest;
    return {
      draw: run,
      chances: [chances[against], chances[arm]],
      needOf(unit, side) {
        const byLag = contrast.requirementsAt(neighbourhoods.degrees[unit]);
        const requirement = lags.map((lag) => byLag[lag][side]).reduce(both);
        return { unit, requirement, neighbourhoods };
      },
    };
  });
  const logs = SIDES.map((side) =>
    Float64Array.from(eligible, (is, unit) =>
      is
        ? draws.reduce(
            (sum, each) => sum + logChanceOfMeeting(each.chances, each.needOf(unit, side)),
            0,
          )
        : -Infinity,
    ),
  );
  for (let unit = 0; unit < eligible.length; unit++) {
    if (logs[0][unit] === -Infinity || logs[1][unit] === -Infinity) eligible[unit] = 0;
  }
  return { logs, weights: logs.map((side) => side.map((log) => Math.exp(-log))), eligible, draws };
}
