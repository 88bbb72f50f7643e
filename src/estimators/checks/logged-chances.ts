import { isKnown } from '../../experiment/cells.js';
import { DIFFERING_CHANCES, IMPOSSIBLE_CHANCE, UNHEARD } from '../../experiment/chances.js';
import type { Experiment } from '../../experiment/experiment.js';
import { extent, NO_FAULTS, countFaults, type Faults } from './missing-data.js';
import type { Rule } from './running-check.js';

/** Does every assignment say with what chance it was drawn? Its state is by kind of fault. */
export function loggedChances(experiment: Experiment): Rule<readonly Faults[]> {
  const isLogged = experiment.design.type === 'logged';
  const kinds = [
    {
      code: IMPOSSIBLE_CHANCE,
      fault: isLogged ? 'The chance is impossible' : 'The eligibility cannot be read',
      cure: isLogged
        ? 'It must be from 0 to 1, and allow the arm that was given; see design.of. fields.eligible must be true or false.'
        : 'fields.eligible must be true or false.',
    },
    {
      code: DIFFERING_CHANCES,
      fault: 'Events disagree on the chance or the eligibility',
      cure: 'A cell holds one decision, so make periods short enough for that.',
    },
    ...(isLogged
      ? [
          {
            code: UNHEARD,
            fault: 'The chance is missing',
            cure: 'Name its field in fields.probability.',
          },
        ]
      : []),
  ];
  return {
    id: 'logged-chances',
    start: kinds.map(() => NO_FAULTS),
    step(before, { cells: { period, arms, chances } }) {
      const assigned = arms.map((arm) => Number(isKnown(arm)));
      const heard = chances ?? new Float64Array(arms.length).fill(UNHEARD);
      return kinds.map(({ code }, at) => countFaults(before[at], period, heard, code, assigned));
    },
    describe(all) {
      const found = kinds.flatMap(({ fault, cure }, at) =>
        all[at].count > 0 ? `${fault} in ${extent(experiment, all[at])}. ${cure}` : [],
      );
      return found.length > 0
        ? { status: 'warning', message: `${found.join(' ')} Those assignments count as unknown.` }
        : { status: 'ok', message: 'Every assignment has a usable chance.' };
    },
  };
}
