import { armIndexOf, bitOf, CONTROL_ARM } from '../../experiment/arms.js';
import { CONTROL, isKnown } from '../../experiment/cells.js';
import type { CoinMap } from '../../experiment/coins.js';
import type { Design } from '../../experiment/designs/design.js';
import type { Draw } from './draw.js';

/** One draw's coins, each singled out from all the others, as they set one arm against control. All arrays are by coin. */
export interface Tosses {
  readonly known: Uint8Array;
  /** The result, 1 for the arm, less its overall rate. */
  readonly deviations: Float64Array;
  /**
   * The result less its chance given the other coins, its run's earlier draws, and that it is the
   * arm or control; 0 if it is neither. Then the variance of that.
   */
  readonly excess: Float64Array;
  readonly variances: Float64Array;
  /** One for all units. Then the other coins would settle each one, so its chance is the overall rate. */
  readonly hasFixedTotal: boolean;
}

/** For each arm after control. */
export function tossesOf(design: Design, coins: CoinMap, drawn: number, draw: Draw): Tosses[] {
  const { arms } = draw;
  const hasFixedTotal = design.coupling === 'fixed-total' && !design.blocksDiffer;
  // Among n units with a fixed total, a sum varies at most n / (n - 1) times as much as under coins.
  const tied = hasFixedTotal ? design.parameterAt(drawn) : design.blocksDiffer ? 2 : Infinity;
  const correction = 1 + 1 / (tied - 1 || 1);
  const chances =
    design.coupling === 'shared-rate' && coins.count === arms.length
      ? chancesGivenTheRest(design, drawn, draw)
      : null;
  const rateOf = chances ? (unit: number, arm: number): number => chances[arm][unit] : draw.rateOf;
  return draw.chances.slice(1).map((_, at) => ({
    ...againstControl(at + 1, { ...draw, rateOf }, coins, correction),
    hasFixedTotal,
  }));
}

function againstControl(
  arm: number,
  { arms, rateOf, baseRateOf }: Draw,
  { of, count }: CoinMap,
  correction: number,
): Omit<Tosses, 'hasFixedTotal'> {
  const bit = bitOf(arm);
  const known = new Uint8Array(count);
  const [deviations, excess, variances] = [0, 1, 2].map(() => new Float64Array(count));
  for (let unit = 0; unit < arms.length; unit++) {
    const coin = of[unit];
    if (!isKnown(arms[unit]) || known[coin]) continue;
    const result = Number(arms[unit] === bit);
    const ofArm = rateOf(unit, arm);
    const ofEither = ofArm + rateOf(unit, CONTROL_ARM);
    const chance = ofArm / ofEither || 0;
    known[coin] = 1;
    deviations[coin] = result - baseRateOf(unit, arm);
    excess[coin] = Number((arms[unit] & (bit | CONTROL)) !== 0) * (result - chance);
    variances[coin] = correction * ofEither * chance * (1 - chance);
  }
  return { known, deviations, excess, variances };
}

/** By arm, then by unit. A block's units are exchangeable, so leaving out one of each arm serves for all of that arm. */
function chancesGivenTheRest(
  design: Design,
  drawn: number,
  { arms, chances }: Draw,
): Float64Array[] {
  const given = chances.map(() => new Float64Array(arms.length));
  for (const own of given.keys()) {
    const draw = design.startDraw(design.parameterAt(drawn));
    const hasLeftOut = new Uint8Array(arms.length);
    for (let unit = 0; unit < arms.length; unit++) {
      const block = design.blockOf[unit];
      if (arms[unit] === bitOf(own) && !hasLeftOut[block]) hasLeftOut[block] = 1;
      else if (isKnown(arms[unit])) draw.record(unit, armIndexOf(arms[unit]));
    }
    for (let unit = 0; unit < arms.length; unit++) {
      if (arms[unit] !== bitOf(own)) continue;
      for (let arm = 0; arm < given.length; arm++) given[arm][unit] = draw.chance(unit, arm);
    }
  }
  return given;
}
