import type { Level } from './dependence.js';
import type { Shape } from './designs/design.js';
import { memo } from './memo.js';
import { shapeKey, type Shapes } from './shapes.js';

/** A shape, or with `sameUnit` the shape of one unit that is paired with itself. */
export interface LinkShape {
  readonly shape: Shape;
  readonly sameUnit: boolean;
}

/**
 * Numbers the distinct shapes of links, so that a joint probability is computed once per shape.
 * A link's shape is found on first use: most links of a large network never join exposed units.
 */
export class LinkShapes {
  private readonly distinct: LinkShape[] = [];
  private readonly numbers = new Map<string, number>();
  /** By `2 * level + levelsUp`, then by link: the shape's number plus 1, or 0 while unknown. */
  private readonly known: Int32Array[] = [];

  constructor(
    private readonly levels: readonly Level[],
    private readonly shapes: Shapes,
  ) {}

  /** The shape of a link from `node`, as its own level gives it (0) or the level before (1). */
  numberOf(level: number, node: number, link: number, levelsUp: 0 | 1): number {
    const { links, representatives } = this.levels[level];
    const known = (this.known[2 * level + levelsUp] ??= new Int32Array(links.targets.length));
    if (known[link] === 0) {
      const [a, b] = [representatives[node], representatives[links.targets[link]]];
      known[link] = 1 + this.intern(this.levels[level - levelsUp].shapeOf(a, b), a);
    }
    return known[link] - 1;
  }

  at(number: number): LinkShape {
    return this.distinct[number];
  }

  private intern(pair: Shape | null, unit: number): number {
    const shape = pair ?? this.shapes.alone(unit);
    // Only the shape of one unit alone has no second unit, so the key tells the two kinds apart.
    return memo(
      this.numbers,
      shapeKey(shape),
      () => this.distinct.push({ shape, sameUnit: !pair }) - 1,
    );
  }
}
