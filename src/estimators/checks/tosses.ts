import { CONTROL, isKnown, TREATED } from '../../experiment/cells.js';
import type { Design } from '../../experiment/designs/design.js';
import type { Blocks, Draw } from './draw.js';

/** One draw's coins, each singled out from all the others. All arrays are by coin. */
export interface Tosses {
  readonly known: Uint8Array;
  /** The result, 0 or 1, less the overall rate. */
  readonly deviations: Float64Array;
  /** The result less its chance given the other coins and its run's earlier draws, and the variance of that. */
  readonly excess: Float64Array;
  readonly variances: Float64Array;
  /** One for all units. Then the other coins would settle each one, so its chance is the overall rate. */
  readonly hasFixedTotal: boolean;
}

export function tossesOf(design: Design, coins: Blocks, drawn: number, draw: Draw): Tosses {
  const { arms } = draw;
  const known = new Uint8Array(coins.count);
  const [deviations, excess, variances] = [0, 1, 2].map(() => new Float64Array(coins.count));
  const hasFixedTotal = design.coupling === 'fixed-total' && !design.blocksDiffer;
  // Among n units with a fixed total, a sum varies at most n / (n - 1) times as much as under coins.
  const tied = hasFixedTotal ? design.parameterAt(drawn) : design.blocksDiffer ? 2 : Infinity;
  const correction = 1 + 1 / (tied - 1 || 1);
  const chances =
    design.coupling === 'shared-rate' && coins.count === arms.length
      ? chancesGivenTheRest(design, drawn, arms)
      : null;
  for (let unit = 0; unit < arms.length; unit++) {
    const coin = coins.of[unit];
    if (!isKnown(arms[unit]) || known[coin]) continue;
    const result = Number(arms[unit] === TREATED);
    const chance = chances?.[unit] ?? draw.rateOf(unit);
    known[coin] = 1;
    deviations[coin] = result - draw.baseRateOf(unit);
    excess[coin] = result - chance;
    variances[coin] = correction * chance * (1 - chance);
  }
  return { known, deviations, excess, variances, hasFixedTotal };
}

/** A block's units are exchangeable, so leaving out one of each arm serves for all of that arm. */
function chancesGivenTheRest(design: Design, drawn: number, arms: Uint8Array): Float64Array {
  const chances = new Float64Array(arms.length);
  for (const arm of [CONTROL, TREATED]) {
    const draw = design.startDraw(design.parameterAt(drawn));
    const hasLeftOut = new Uint8Array(arms.length);
    for (let unit = 0; unit < arms.length; unit++) {
      const block = design.blockOf[unit];
      if (arms[unit] === arm && !hasLeftOut[block]) hasLeftOut[block] = 1;
      else if (isKnown(arms[unit])) draw.record(unit, arms[unit] === TREATED);
    }
    for (let unit = 0; unit < arms.length; unit++) {
      if (arms[unit] === arm) chances[unit] = draw.chance(unit);
    }
  }
  return chances;
}
