/** An arm is an index, and control is 0. Cells hold it as a bit. */
import type { ArmPair, Arms, ByArm, Contrast, NamedArm } from './experiment.js';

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

/** By arm, as a table or a program is given it. */
export function armLabelsOf(experiment: HasArms): readonly string[] {
  return experiment.arms?.named ? armNamesOf(experiment) : ['control', 'treatment'];
}

/** By arm: what an event that is written for it says. */
export function armValuesOf({ arms }: HasArms): readonly (string | number)[] {
  return arms ? namedArms(arms).map(({ values }) => values[0]) : [0, 1];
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

/** By arm: its part of `whole`, of which control takes what the others leave. */
export function partsOf(whole: number, treated: number, byArm: ByArm = [treated]): number[] {
  return [Math.max(0, whole - treated), ...byArm];
}

/** The arms after control divide the numbers from 0 up in their order, and control takes the rest. */
export function armAt(roll: number, arms: number, chanceOf: (arm: number) => number): number {
  let [sum, last] = [0, CONTROL_ARM];
  for (let arm = 1; arm < arms; arm++) {
    const chance = chanceOf(arm);
    if (roll < (sum += chance)) return arm;
    if (chance > 0) last = arm;
  }
  // Rounding must not give control a chance that it lacks.
  return chanceOf(CONTROL_ARM) > 0 ? CONTROL_ARM : last;
}
