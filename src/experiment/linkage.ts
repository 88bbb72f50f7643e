import { dependenceLevels, type Level } from './dependence.js';
import type { Design } from './designs/design.js';
import { LinkShapes, type SubnetworkPair } from './link-shapes.js';
import { memo, numbered } from './memo.js';
import { neighbourhoodsAmong, type Neighbourhoods } from './neighbourhoods.js';
import { Shapes } from './shapes.js';
import type { Subnetwork } from './subnetwork.js';

/**
 * The dependence between two periods' exposures, through the draws that they share. Where units
 * join or leave, those draws see several subnetworks. The links are then those among all their units,
 * and a node holds only units that are alike in each of them.
 */
export class Linkage {
  readonly levels: readonly Level[];
  private readonly linkShapes = new Map<string, LinkShapes>();

  /** Linkages with one `key` have the same nodes and links. */
  constructor(
    readonly key: string,
    private readonly design: Design,
    whole: Neighbourhoods,
    subnetworks: readonly Subnetwork[],
    /** Whether links will be asked for their shapes, which takes finer nodes. */
    withShapes: boolean,
  ) {
    if (subnetworks.length === 1) {
      const [only] = subnetworks;
      this.levels = dependenceLevels(design, only.neighbourhoods, () => only.shapes, null);
      return;
    }
    const union = neighbourhoodsAmong(whole, presentInAny(subnetworks));
    const kinds = withShapes ? kindsOf(subnetworks) : null;
    this.levels = dependenceLevels(design, union, () => new Shapes(union, design.blockOf), kinds);
  }

  /** `pairs` has, for each shared draw, its subnetworks in the first period and in the second. */
  shapesFor(pairs: readonly SubnetworkPair[]): LinkShapes {
    const distinct = new Map(pairs.map((pair) => [`${pair[0].key}/${pair[1].key}`, pair]));
    const key = [...distinct.keys()].join();
    return memo(
      this.linkShapes,
      key,
      () => new LinkShapes(this.levels, [...distinct.values()], this.design.blocksDiffer ?? false),
    );
  }
}

function presentInAny(subnetworks: readonly Subnetwork[]): Uint8Array | null {
  return subnetworks
    .map(({ present }) => present)
    .reduce((any, next) => any && next && any.map((flag, unit) => flag | next[unit]));
}

/** By unit. Units of one kind are in the same subnetworks, with the same profile in each. */
function kindsOf(subnetworks: readonly Subnetwork[]): Int32Array {
  return subnetworks
    .map(({ shapes, present }): Int32Array =>
      shapes.profileOf.map((id, unit) => (present?.[unit] === 0 ? 0 : id + 1)),
    )
    .reduce((kinds, next) =>
      numbered(Array.from(kinds, (kind, unit) => kind * (next.length + 1) + next[unit])),
    );
}
