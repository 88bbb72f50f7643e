import type { ArmPair } from '../experiment.js';
import type { Requirement } from '../exposure.js';

/** How the neighbourhoods of two units, the first and the second, fall in one block. */
export interface BlockOverlap {
  readonly block: number;
  /** 1 if that unit itself is in the block. */
  readonly first: number;
  readonly second: number;
  /** Their neighbours in the block, the two units themselves not counted. */
  readonly shared: number;
  readonly onlyFirst: number;
  readonly onlySecond: number;
}

/**
 * All that a design needs to know of two distinct units. One unit alone is a shape without a
 * second; so is one unit with two sets of neighbours, before and after a join or a leave.
 */
export interface Shape {
  /** 1 if the second is the first's neighbour, and the reverse. They differ if one joined or left. */
  readonly firstReadsSecond: number;
  readonly secondReadsFirst: number;
  readonly blocks: readonly BlockOverlap[];
}

/** What the first unit and the second need of one draw. */
export type Asked = readonly [first: Requirement, second: Requirement];

/** The distribution of one draw, as a contrast sees it: its two arms are treated and control. */
export interface Law {
  /**
   * The exact log probability that every unit of the shape is in one of the two arms, and that both
   * requirements hold; -Infinity if they cannot.
   */
  logProbability(shape: Shape, first: Requirement, second: Requirement): number;
  /**
   * The same for several draws of one run, in each of which a unit that is not read may have any
   * arm. Absent where each draw is a run of its own.
   */
  logProbabilityOver?(shape: Shape, asked: readonly Asked[]): number;
}

/** One draw as a row of coins: a unit at a time, in any order, each unit at most once. */
export interface DrawInProgress {
  /** The unit's chance of an arm, given the arms recorded so far. */
  chance(unit: number, arm: number): number;
  record(unit: number, arm: number): void;
}

/**
 * A number from 0 up to 1 that the secret seed gives for a unit's or a cluster's id in a draw.
 * Different arguments give independent numbers.
 */
export type Dice = (draw: number, kind: 'unit' | 'cluster', id: string) => number;

/** A unit's arm. Ask only about units that are in the draw. */
export type KeyedDraw = (unit: number) => number;

/** A design. The estimators know designs through this interface alone. */
export interface Design {
  /** By unit. Blocks are assigned independently, and the units of one are exchangeable. */
  readonly blockOf: Int32Array;
  /**
   * How the arms of one block's units depend on each other: not at all, by being equal, through
   * a shared rate, or through a fixed total.
   */
  readonly coupling: 'none' | 'equal' | 'shared-rate' | 'fixed-total';
  /** Whether a law tells blocks apart, as by their sizes. */
  readonly blocksDiffer?: boolean;
  /** Whether a fixed total leaves one unit of each block in an arm, and so ties it to all the others. */
  readonly isTight?: boolean;
  /** Draws with the same parameter have the same law. */
  parameterAt(draw: number): number;
  law(parameter: number, compared: ArmPair): Law;
  /**
   * Serves the checks, which follow a draw, and the simulator, which makes one.
   * @param earlier The arms, as far as they are known, of the draws before it in its run.
   */
  startDraw(parameter: number, earlier?: readonly Uint8Array[]): DrawInProgress;
  /**
   * The draw that `schedule` makes. Running experiments, and services that reproduce it from
   * docs/schedule.md, depend on every detail: once released, it never changes.
   */
  keyedDraw(draw: number, dice: Dice): KeyedDraw;
}

export function degreesOf(shape: Shape): [first: number, second: number] {
  let [first, second] = [shape.firstReadsSecond, shape.secondReadsFirst];
  for (const block of shape.blocks) {
    first += block.shared + block.onlyFirst;
    second += block.shared + block.onlySecond;
  }
  return [first, second];
}
