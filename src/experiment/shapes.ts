import { rowOf } from './adjacency.js';
import type { BlockOverlap, Shape } from './designs/design.js';
import { memo, numbered } from './memo.js';
import type { Neighbourhoods } from './neighbourhoods.js';

/** The number of a reach's units in each block that it touches, in ascending order of block. */
export type Footprint = ReadonlyMap<number, number>;

/** Works out how units' neighbourhoods lie in a design's blocks. */
export class Shapes {
  /** By unit. Units with one profile have the same own block and the same footprint. */
  readonly profileOf: Int32Array;
  private readonly footprints: Footprint[];

  constructor(
    private readonly neighbourhoods: Neighbourhoods,
    private readonly blockOf: Int32Array,
  ) {
    const { reachOf, reaches } = neighbourhoods;
    const distinct = new Map<string, { id: number; footprint: Footprint }>();
    const byReach = Array.from({ length: reaches.offsets.length - 1 }, (_, reach) => {
      const footprint = new Map<number, number>();
      for (const block of rowOf(reaches, reach)
        .map((unit) => blockOf[unit])
        .sort()) {
        footprint.set(block, (footprint.get(block) ?? 0) + 1);
      }
      return memo(distinct, [...footprint].join(' '), () => ({ id: distinct.size, footprint }));
    });
    this.footprints = byReach.map(({ footprint }) => footprint);
    this.profileOf = numbered(
      Array.from(reachOf, (reach, unit) => byReach[reach].id * blockOf.length + blockOf[unit]),
    );
  }

  footprintOf(unit: number): Footprint {
    return this.footprints[this.neighbourhoods.reachOf[unit]];
  }

  alone(unit: number): Shape {
    const blocks = Array.from(this.footprintOf(unit), ([block, size]): BlockOverlap => {
      const first = Number(block === this.blockOf[unit]);
      return { first, second: 0, shared: 0, onlyFirst: size - first, onlySecond: 0 };
    });
    return { adjacent: 0, blocks: blocks.sort(smallestFirst) };
  }

  /** The shape that two units of these profiles would have if their reaches did not meet. */
  apart(a: number, b: number): Shape {
    return this.pair(a, b, 0, new Map());
  }

  /** The true shape of two distinct units whose reaches meet. */
  together(a: number, b: number): Shape {
    const { reachOf, reaches, disjoint } = this.neighbourhoods;
    if (disjoint) return this.pair(a, b, 1, this.footprintOf(a));
    const { offsets, targets } = reaches;
    const inBoth: number[] = [];
    let [i, j] = [offsets[reachOf[a]], offsets[reachOf[b]]];
    const [iEnd, jEnd] = [offsets[reachOf[a] + 1], offsets[reachOf[b] + 1]];
    while (i < iEnd && j < jEnd) {
      const unit = targets[i];
      if (unit < targets[j]) i++;
      else if (unit > targets[j]) j++;
      else {
        inBoth.push(unit);
        i++;
        j++;
      }
    }
    return this.pair(a, b, Number(inBoth.includes(a)), this.countByBlock(inBoth));
  }

  /** Counts runs of one block at a time: most lists are a single run. */
  private countByBlock(units: readonly number[]): Footprint {
    const counts = new Map<number, number>();
    for (let start = 0, end = 1; start < units.length; start = end++) {
      const block = this.blockOf[units[start]];
      while (end < units.length && this.blockOf[units[end]] === block) end++;
      counts.set(block, (counts.get(block) ?? 0) + end - start);
    }
    return counts;
  }

  /** `common` is the footprint of the units in both reaches: with the two, if they are adjacent. */
  private pair(a: number, b: number, adjacent: number, common: Footprint): Shape {
    const [ofA, ofB] = [this.footprintOf(a), this.footprintOf(b)];
    const blocks: BlockOverlap[] = [];
    const add = (block: number): void => {
      const first = Number(block === this.blockOf[a]);
      const second = Number(block === this.blockOf[b]);
      const shared = (common.get(block) ?? 0) - adjacent * (first + second);
      const onlyFirst = (ofA.get(block) ?? 0) - shared - first - adjacent * second;
      const onlySecond = (ofB.get(block) ?? 0) - shared - second - adjacent * first;
      blocks.push({ first, second, shared, onlyFirst, onlySecond });
    };
    for (const block of ofA.keys()) add(block);
    for (const block of ofB.keys()) if (!ofA.has(block)) add(block);
    return { adjacent, blocks: blocks.sort(smallestFirst) };
  }
}

/** Equal for shapes that every design treats alike. */
export function shapeKey({ adjacent, blocks }: Shape): string {
  let key = `${adjacent}`;
  for (const { first, second, shared, onlyFirst, onlySecond } of blocks) {
    key += ` ${first}${second}${shared},${onlyFirst},${onlySecond}`;
  }
  return key;
}

/** A total order, so that equal shapes have equal keys. Laws sum the last block in closed form. */
function smallestFirst(a: BlockOverlap, b: BlockOverlap): number {
  return (
    a.shared + a.onlyFirst + a.onlySecond - (b.shared + b.onlyFirst + b.onlySecond) ||
    a.shared - b.shared ||
    a.onlyFirst - b.onlyFirst ||
    a.first - b.first ||
    a.second - b.second
  );
}
