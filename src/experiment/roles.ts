/** Which metrics and contrasts an experiment's decision rests on. */
import { armNamesOf, comparedArms, CONTROL_ARM } from './arms.js';
import { CONTROL, TREATED } from './cells.js';
import type { Contrast, Experiment, Exposure, Role } from './experiment.js';
import { isTotal, requirementOf } from './exposure.js';

/**
 * By metric. Of those without a role, the first is primary if no other is. The rest are guardrails,
 * unless the user has picked the metrics that decide.
 */
export function rolesOf(metrics: readonly { readonly role?: Role }[]): Role[] {
  const has = (wanted: Role): boolean => metrics.some(({ role }) => role === wanted);
  const primary = has('primary') ? -1 : metrics.findIndex(({ role }) => role === undefined);
  const rest = has('primary') || has('guardrail') ? 'secondary' : 'guardrail';
  return metrics.map(({ role }, at) => role ?? (at === primary ? 'primary' : rest));
}

/** For each treatment that has one, the first contrast that is the effect of shipping it to every unit. */
export function decidingContrasts(experiment: Experiment): Contrast[] {
  const shipping = experiment.contrasts.filter((each) => isShipping(experiment, each));
  return armNamesOf(experiment).flatMap(
    (_, arm) => shipping.find((each) => comparedArms(each)[0] === arm) ?? [],
  );
}

function isShipping({ interference }: Experiment, contrast: Contrast): boolean {
  if (comparedArms(contrast)[1] !== CONTROL_ARM || contrast.segment?.includes(0)) return false;
  if (isTotal(contrast)) return true;
  // Without neighbours, the direct effect is the total one.
  const keeps = (exposure: Exposure, arm: number): boolean =>
    exposure.every((condition) => requirementOf([condition], 0).arms === arm);
  return (
    interference.type === 'none' &&
    keeps(contrast.treated, TREATED) &&
    keeps(contrast.control, CONTROL)
  );
}
