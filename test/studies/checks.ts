/** How often the checks fail a sound experiment, and how soon they fail a broken one. */
import { Checks } from '../../src/estimators/checks/index.js';
import { emptyCells } from '../../src/experiment/cells.js';
import { FAULTS, type Scenario, SOUND_DESIGNS } from './check-scenarios.js';
import { printTable } from './markdown.js';

const PERIODS = 336;

/** For each run in which a check fails: after how many periods, and which. */
function failures({ experiment, assigner }: Scenario, runs: number) {
  const empty = emptyCells(experiment, 0);
  return Array.from({ length: runs }, (_, seed) => {
    const [checks, assign] = [new Checks(experiment), assigner(seed)];
    for (let period = 0; period < PERIODS; period++) {
      checks.advance({ ...empty, period, arms: assign(period) });
      if (!checks.failed()) continue;
      return [
        { periods: period + 1, id: checks.results().find(({ status }) => status === 'failed').id },
      ];
    }
    return [];
  }).flat();
}

export async function run({ runs = 1000 }: { runs?: number }): Promise<void> {
  printTable(
    `Sound experiments of ${PERIODS} periods`,
    ['Design', 'Units', `False alarms in ${runs} runs`],
    SOUND_DESIGNS.map((each) => [
      each.name,
      each.experiment.units.length,
      failures(each, runs).length,
    ]),
  );
  printTable(
    `Broken experiments of ${PERIODS} periods, ${runs} runs each`,
    ['Fault', 'Caught', 'Median periods', 'Mostly by'],
    FAULTS.map((fault) => {
      const found = failures(fault, runs).sort((a, b) => a.periods - b.periods);
      const countOf = (id: string) => found.filter((each) => each.id === id).length;
      const [commonest] = [...new Set(found.map(({ id }) => id))].sort(
        (a, b) => countOf(b) - countOf(a),
      );
      const caught = `${((100 * found.length) / runs).toFixed(1)}%`;
      return [fault.name, caught, found[runs >> 1]?.periods ?? '-', `\`${commonest}\``];
    }),
  );
}
