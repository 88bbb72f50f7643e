import { partsOf } from './arms.js';
import type { Ramp, RampStep } from './experiment.js';

export function stepAt(ramp: Ramp, draw: number): RampStep {
  return ramp[placeAt(ramp, draw)];
}

/** By arm. */
export function chancesOf({ value, byArm }: Omit<RampStep, 'from'>): number[] {
  return partsOf(1, value, byArm);
}

/** Every arm is as likely as any other. */
export function evenRamp(arms: number, from = 0): Ramp {
  const byArm = new Array<number>(arms - 1).fill(1 / arms);
  return [{ from, value: (arms - 1) / arms, ...(arms > 2 && { byArm }) }];
}

/** Gives a draw's parameter: the place of the first step that has its chances. */
export function parametersOf(ramp: Ramp): (draw: number) => number {
  const firsts = new Map<string, number>();
  const parameters = ramp.map((step, place) => {
    const key = chancesOf(step).join();
    if (!firsts.has(key)) firsts.set(key, place);
    return firsts.get(key) ?? place;
  });
  return (draw) => parameters[placeAt(ramp, draw)];
}

function placeAt(ramp: Ramp, draw: number): number {
  return Math.max(
    0,
    ramp.findLastIndex((step) => step.from <= draw),
  );
}
