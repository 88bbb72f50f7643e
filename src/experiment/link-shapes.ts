import type { Level } from './dependence.js';
import type { Shape } from './designs/design.js';
import { memo } from './memo.js';
import { shapeKey } from './shapes.js';
import type { Subnetwork } from './subnetwork.js';

/** The subnetworks in which one draw is read for a link's first unit, and for its second. */
export type SubnetworkPair = readonly [first: Subnetwork, second: Subnetwork];

/** A shape, null for a unit with itself in one subnetwork, and two units that have it. */
export type LinkShape = readonly [shape: Shape | null, first: number, second: number];

/**
 * Numbers the distinct shapes of links, so that a joint probability is computed once per shape.
 * A link's shape is found on first use: most links of a large network never join exposed units.
 * Links with one number have the same shape in each pair of subnetworks.
 */
export class LinkShapes {
  /** By number: the level and the two units where the shape was first found. Shapes would take more room. */
  private readonly found: number[] = [];
  private readonly numbers = new Map<string, number>();
  /** By `2 * level + levelsUp`, then by link: the shape's number plus 1, or 0 while unknown. */
  private readonly known: Int32Array[] = [];

  /** A shape is asked for several times in a row, once for each pair of sides. */
  private latest?: { number: number; pair: SubnetworkPair; shape: LinkShape };

  constructor(
    private readonly levels: readonly Level[],
    private readonly pairs: readonly SubnetworkPair[],
    private readonly blocksDiffer: boolean,
  ) {}

  /** The shape of a link from `node`, as its own level gives it (0) or the level before (1). */
  numberOf(level: number, node: number, link: number, levelsUp: 0 | 1): number {
    const { links, representatives } = this.levels[level];
    const known = (this.known[2 * level + levelsUp] ??= new Int32Array(links.targets.length));
    if (known[link] === 0) {
      const [a, b] = [representatives[node], representatives[links.targets[link]]];
      let key = '';
      for (const pair of this.pairs) {
        const shape = this.shapeOf(level - levelsUp, pair, a, b);
        key += shape
          ? `${shapeKey(shape, this.blocksDiffer)};`
          : `alone ${pair[0].shapes.profileOf[a]};`;
      }
      known[link] = memo(this.numbers, key, () => this.found.push(level - levelsUp, a, b) / 3);
    }
    return known[link] - 1;
  }

  at(number: number, pair: SubnetworkPair): LinkShape {
    if (this.latest?.number !== number || this.latest.pair !== pair) {
      const [level, a, b] = this.found.slice(3 * number, 3 * number + 3);
      this.latest = { number, pair, shape: [this.shapeOf(level, pair, a, b), a, b] };
    }
    return this.latest.shape;
  }

  private shapeOf(
    level: number,
    [first, second]: SubnetworkPair,
    a: number,
    b: number,
  ): Shape | null {
    const other = first.key === second.key ? first : second;
    return first.shapes.between(this.levels[level].relationOf(a, b), a, other.shapes, b);
  }
}
