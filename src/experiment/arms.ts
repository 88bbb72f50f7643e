/** An arm is an index, and control is 0. Cells hold it as a bit. */
import type { ArmPair, Arms, Contrast, NamedArm } from './experiment.js';

/** A cell's arms fit in a byte. */
export const MOST_ARMS = 8;
export const CONTROL_ARM = 0;

const TREATED_AGAINST_CONTROL: ArmPair = [1, CONTROL_ARM];

interface HasArms {
  readonly arms: Arms | null;
}

/** By arm. */
export function namedArms({ control, treated, named }: Arms): readonly NamedArm[] {
  return [
    { name: 'control', values: control },
    ...(named ?? [{ name: 'treated', values: treated }]),
  ];
}

/** By arm. */
export function armNamesOf({ arms }: HasArms): readonly string[] {
  return namedArms(arms ?? { control: [], treated: [] }).map(({ name }) => name);
}

export function armCountOf({ arms }: HasArms): number {
  return 1 + (arms?.named?.length ?? 1);
}

export function comparedArms({ arms }: Pick<Contrast, 'arms'>): ArmPair {
  return arms ?? TREATED_AGAINST_CONTROL;
}

export function bitOf(arm: number): number {
  return 1 << arm;
}

/** The arm of a cell whose arm is known. */
export function armIndexOf(bits: number): number {
  return 31 - Math.clz32(bits);
}
