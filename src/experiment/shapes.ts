import { rowOf } from './adjacency.js';
import type { BlockOverlap, Shape } from './designs/design.js';
import { memo, numbered } from './memo.js';
import type { Neighbourhoods } from './neighbourhoods.js';

/** The number of a reach's units in each block that it touches, in ascending order of block. */
export type Footprint = ReadonlyMap<number, number>;

/**
 * How two units are taken: as if their reaches did not meet, as two distinct units with their true
 * reaches, or as one unit.
 */
export type Relation = 'apart' | 'together' | 'same';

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
      return { block, first, second: 0, shared: 0, onlyFirst: size - first, onlySecond: 0 };
    });
    return { firstReadsSecond: 0, secondReadsFirst: 0, blocks: blocks.sort(smallestFirst) };
  }

  /** The shape of unit `a`, with its neighbours here, and unit `b`, with its neighbours in `other`. */
  between(relation: Relation, a: number, other: Shapes, b: number): Shape | null {
    const [ofA, ofB] = [this.footprintOf(a), other.footprintOf(b)];
    if (relation === 'apart') return this.pair(a, ofA, b, ofB, new Map(), 0, 0);
    if (other === this) {
      if (relation === 'same') return null;
      if (this.neighbourhoods.disjoint) return this.pair(a, ofA, b, ofB, ofA, 1, 1);
    }
    const inBoth = commonUnits(this.neighbourhoods, a, other.neighbourhoods, b);
    const common = this.countByBlock(
      relation === 'same' ? inBoth.filter((unit) => unit !== a) : inBoth,
    );
    if (relation === 'same') {
      const others = new Map(ofB).set(this.blockOf[b], (ofB.get(this.blockOf[b]) ?? 0) - 1);
      return this.pair(a, ofA, null, others, common, 0, 0);
    }
    return this.pair(
      a,
      ofA,
      b,
      ofB,
      common,
      Number(inBoth.includes(b)),
      Number(inBoth.includes(a)),
    );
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

  /** `common` is the footprint of the units in both reaches: with each that the other reads. */
  private pair(
    a: number,
    ofA: Footprint,
    b: number | null,
    ofB: Footprint,
    common: Footprint,
    firstReadsSecond: number,
    secondReadsFirst: number,
  ): Shape {
    const blocks: BlockOverlap[] = [];
    const add = (block: number): void => {
      const first = Number(block === this.blockOf[a]);
      const second = Number(b !== null && block === this.blockOf[b]);
      const [readByFirst, readBySecond] = [firstReadsSecond * second, secondReadsFirst * first];
      const shared = (common.get(block) ?? 0) - readByFirst - readBySecond;
      const onlyFirst = (ofA.get(block) ?? 0) - shared - first - readByFirst;
      const onlySecond = (ofB.get(block) ?? 0) - shared - second - readBySecond;
      blocks.push({ block, first, second, shared, onlyFirst, onlySecond });
    };
    for (const block of ofA.keys()) add(block);
    for (const block of ofB.keys()) if (!ofA.has(block)) add(block);
    return { firstReadsSecond, secondReadsFirst, blocks: blocks.sort(smallestFirst) };
  }
}

/** The units in both the reach of `a` and that of `b`, ascending. */
function commonUnits(ofA: Neighbourhoods, a: number, ofB: Neighbourhoods, b: number): number[] {
  const [first, second] = [ofA.reaches, ofB.reaches];
  const inBoth: number[] = [];
  let [i, j] = [first.offsets[ofA.reachOf[a]], second.offsets[ofB.reachOf[b]]];
  const [iEnd, jEnd] = [first.offsets[ofA.reachOf[a] + 1], second.offsets[ofB.reachOf[b] + 1]];
  while (i < iEnd && j < jEnd) {
    const unit = first.targets[i];
    if (unit < second.targets[j]) i++;
    else if (unit > second.targets[j]) j++;
    else {
      inBoth.push(unit);
      i++;
      j++;
    }
  }
  return inBoth;
}

/** Equal for shapes that a design treats alike. */
export function shapeKey(shape: Shape, blocksDiffer: boolean): string {
  const { firstReadsSecond, secondReadsFirst, blocks } = shape;
  let key = `${firstReadsSecond}${secondReadsFirst}`;
  for (const { block, first, second, shared, onlyFirst, onlySecond } of blocks) {
    key += ` ${first}${second}${shared},${onlyFirst},${onlySecond}${blocksDiffer ? `@${block}` : ''}`;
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
