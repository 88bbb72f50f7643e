/** Which warnings keep an experiment from a decision. */
import type { Check, Result } from '../report.js';

type Deciding = Pick<Result, 'assume' | 'finding'>;
type Test = boolean | ((result: Deciding) => boolean);

/**
 * By check: whether what it warns of can change the sign of an effect. The others widen an
 * interval, dilute an effect, or leave cells out whatever their arm. A function is for a check that
 * may be about another contrast, and says whether it bears on a result.
 */
export const CAN_CHANGE_SIGN: Readonly<Partial<Record<string, Test>>> = {
  'absent-values': true,
  additivity: ({ assume }) => assume === 'additive',
  carryover: true,
  'changed-values': true,
  clock: true,
  conflicts: false,
  'empty-cells': true,
  end: false,
  fields: true,
  // Events that are lost or unreadable are so in `analyze` too, which must decide alike.
  history: false,
  'logged-chances': false,
  'missing-assignments': false,
  'missing-balance': true,
  'missing-outcomes': false,
  'missing-readings': false,
  'moved-ids': true,
  'outcome-history': false,
  outliers: false,
  overlap: ({ finding }) => finding?.status === 'poor-overlap',
  population: false,
  'rejected-events': true,
  'setting-history': true,
  'shared-events': false,
  spillover: true,
  'stray-periods': false,
};

/** A check that is not in the table is taken to be grave. */
export function canChangeSign({ id }: Check, results: readonly Deciding[]): boolean {
  const test = CAN_CHANGE_SIGN[id] ?? true;
  return typeof test === 'boolean' ? test : results.some(test);
}
