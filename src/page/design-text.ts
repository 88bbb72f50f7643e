/** An experiment's design and contrasts, in words. */
import { armNamesOf, comparedArms } from '../experiment/arms.js';
import type {
  Bounds,
  Condition,
  Contrast,
  Experiment,
  Exposure,
} from '../experiment/experiment.js';
import { isTotal, readsNeighbours } from '../experiment/exposure.js';
import { formatCount, formatDurationInWords } from './format.js';

const BOUNDS = { gt: 'over', gte: 'at least', lt: 'under', lte: 'at most' } as const;

export function summariseDesign(experiment: Experiment): string {
  const { units, design, periods, interference, carryover } = experiment;
  const arms = armNamesOf(experiment);
  const draw = {
    bernoulli: units.length === 1 ? 'switched by coin flip' : 'each switched by its own coin flip',
    cluster: 'switched by cluster',
    'two-stage': 'switched at a high or a low rate by cluster',
    blocks: 'switched in blocks that have each arm equally often',
    stratified: 'a fixed number treated in each stratum',
    logged: 'each switched by a coin with its own chance',
    complete: 'a fixed number treated at a time',
  }[design.type];
  return [
    `${formatCount(units.length, 'unit')}, ${draw}`,
    arms.length > 2 && `${arms.length} arms: ${arms.join(', ')}`,
    periods.length !== null && `periods of ${formatDurationInWords(periods.length)}`,
    periods.clock === 'local' && `by the clock in ${periods.timezone}`,
    interference.type !== 'none' && 'allows for spillover onto neighbours',
    carryover > 0 && `allows for carryover of ${formatCount(carryover, 'period')}`,
  ]
    .filter((part) => part !== false)
    .join(' · ');
}

export function describeContrast(experiment: Experiment, contrast: Contrast): string {
  const names = armNamesOf(experiment);
  const [arm, against] = comparedArms(contrast).map((index) => names[index]);
  const members = contrast.segment?.reduce((sum, member) => sum + member, 0);
  const segment =
    members === undefined || members === experiment.units.length
      ? ''
      : `, counted in ${formatCount(members)} of the ${formatCount(experiment.units.length, 'unit')}`;
  if (isTotal(contrast)) {
    const assumed = contrast.assume ? ', if the effects of the coins add up' : '';
    return `All units ${inArm(arm)}, against all ${inArm(against)}${segment}${assumed}.`;
  }
  const [first, second] = [contrast.treated, contrast.control].map((exposure) =>
    describeExposure(exposure, [against, arm]),
  );
  const ignoresNeighbours =
    experiment.interference.type !== 'none' &&
    !readsNeighbours([...contrast.treated, ...contrast.control]);
  return `A unit ${first}, against one ${second}${ignoresNeighbours ? ', whatever its neighbours have' : ''}${segment}.`;
}

/** `arms` names the conditions' arms 0 and 1. */
function describeExposure(exposure: Exposure, arms: readonly string[]): string {
  const steps = exposure.map((condition) => describeCondition(condition, arms));
  return steps.every((step) => step === steps[0]) ? steps[0] : steps.join(' and then ');
}

function describeCondition({ own, count, share }: Condition, arms: readonly string[]): string {
  const neighbours = (bounds: Bounds | undefined, format: (bound: number) => string): string[] =>
    (Object.keys(BOUNDS) as (keyof Bounds)[]).flatMap((key) => {
      const bound = bounds?.[key];
      return bound === undefined ? [] : `${BOUNDS[key]} ${format(bound)}`;
    });
  const limits = [
    ...neighbours(count, String),
    ...neighbours(share, (bound) => `${Number((100 * bound).toPrecision(3))}%`),
  ];
  const arm = own === undefined ? 'in any arm' : inArm(arms[own]);
  return limits.length === 0
    ? arm
    : `${arm} with ${limits.join(' and ')} of its neighbours ${inArm(arms[1])}`;
}

function inArm(name: string): string {
  return name === 'treated' ? 'under treatment' : `under ${name}`;
}
