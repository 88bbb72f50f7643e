/**
 * Which units' exposures depend on each other within one draw, in a form that is never n by n.
 *
 * A *level* sorts the units into nodes and links some nodes; all pairs of units across one link are
 * given one shape. The first level links every dependent pair. Each later one links fewer, and
 * corrects the shape that the level before gave them. So a sum over pairs is, level by level, a sum
 * over links of (coefficient - coefficient at the level before) * node total * node total.
 */
import { countOf, packRows, rowOf, type Adjacency } from './adjacency.js';
import type { Design } from './designs/design.js';
import { DesignError } from './input-error.js';
import { numbered } from './memo.js';
import type { Neighbourhoods } from './neighbourhoods.js';
import type { Relation, Shapes } from './shapes.js';

export const MAX_LINKS = 100_000_000;

export interface Level {
  readonly nodeOf: Int32Array;
  /** One unit of each node. */
  readonly representatives: Int32Array;
  /** Symmetric, and every node is linked to itself. */
  readonly links: Adjacency;
  /** How the pairs across the link of these units' nodes are taken, which gives their shape. */
  relationOf(a: number, b: number): Relation;
}

/** Units of different `kinds` never share a node. */
export function dependenceLevels(
  design: Design,
  neighbourhoods: Neighbourhoods,
  shapesOf: () => Shapes,
  kinds: Int32Array | null,
): Level[] {
  if (design.coupling === 'none') return reachLevels(design, neighbourhoods, kinds);
  const byBlock = blockLevel(design, shapesOf(), kinds);
  // Where a block's arms are equal, it does not matter which of its units two reaches share.
  if (design.coupling === 'equal') return [byBlock];
  return [byBlock, ...reachLevels(design, neighbourhoods, kinds)];
}

/** The most units, itself included, that a unit is linked to. */
export function dependencyDegreeOf({ nodeOf, representatives, links }: Level): number {
  const sizes = new Int32Array(representatives.length);
  for (const node of nodeOf) sizes[node]++;
  const linkedUnits = (node: number): number =>
    rowOf(links, node).reduce((sum, other) => sum + sizes[other], 0);
  return sizes.reduce((most, _, node) => Math.max(most, linkedUnits(node)), 1);
}

/** Links profiles that touch a common block. */
function blockLevel({ blockOf }: Design, shapes: Shapes, kinds: Int32Array | null): Level {
  const nodeOf = split(shapes.profileOf, kinds);
  const representatives = representativesOf(nodeOf);
  const blocks = packRows(representatives.length, (emit) =>
    representatives.forEach((unit, node) => {
      for (const block of shapes.footprintOf(unit).keys()) emit(node, block);
    }),
  );
  const links = linkSharers(blocks, countOf(blockOf));
  return { nodeOf, representatives, links, relationOf: () => 'apart' };
}

/** Links units whose reaches meet. */
function reachLevels(
  { blockOf }: Design,
  neighbourhoods: Neighbourhoods,
  kinds: Int32Array | null,
): Level[] {
  const { reachOf, reaches, disjoint } = neighbourhoods;
  const units = reachOf.map((_, unit) => unit);
  const byUnit = (links: Adjacency): Level => ({
    nodeOf: units,
    representatives: units,
    links,
    relationOf: (a, b) => (a === b ? 'same' : 'together'),
  });
  if (!disjoint) return [byUnit(linkSharers(reaches, units.length))];
  const alone = byUnit(packRows(units.length, (emit) => units.forEach((unit) => emit(unit, unit))));
  if (countOf(reachOf) === units.length) return [alone];

  // The units of one group and one block are interchangeable, so they are one node.
  const nodeOf = split(split(reachOf, blockOf), kinds);
  const representatives = representativesOf(nodeOf);
  const sizes = new Int32Array(representatives.length);
  for (const node of nodeOf) sizes[node]++;
  const groups = packRows(representatives.length, (emit) =>
    representatives.forEach((unit, node) => emit(node, reachOf[unit])),
  );
  const links = linkSharers(groups, countOf(reachOf));
  const relationOf = (a: number, b: number): Relation =>
    a === b && sizes[nodeOf[a]] === 1 ? 'same' : 'together';
  return [{ nodeOf, representatives, links, relationOf }, alone];
}

function split(nodeOf: Int32Array, kinds: Int32Array | null): Int32Array {
  if (!kinds) return nodeOf;
  return numbered(Array.from(nodeOf, (node, unit) => node * nodeOf.length + kinds[unit]));
}

function representativesOf(nodeOf: Int32Array): Int32Array {
  const representatives = new Int32Array(countOf(nodeOf));
  nodeOf.forEach((node, unit) => (representatives[node] = unit));
  return representatives;
}

/** Links the nodes whose lists of items have an item in common. */
function linkSharers(itemsOf: Adjacency, items: number): Adjacency {
  const nodes = itemsOf.offsets.length - 1;
  const holders = packRows(items, (emit) => {
    for (let node = 0; node < nodes; node++)
      for (const item of rowOf(itemsOf, node)) emit(item, node);
  });
  return packRows(nodes, (emit) => {
    const lastLinked = new Int32Array(nodes).fill(-1);
    let links = 0;
    for (let node = 0; node < nodes; node++) {
      for (const item of rowOf(itemsOf, node)) {
        for (let at = holders.offsets[item]; at < holders.offsets[item + 1]; at++) {
          const other = holders.targets[at];
          if (lastLinked[other] === node) continue;
          lastLinked[other] = node;
          emit(node, other);
          links++;
        }
      }
      if (links > MAX_LINKS) {
        throw new DesignError(
          `more than ${MAX_LINKS.toLocaleString('en')} pairs of units depend on each other, which is the limit`,
          'Remove the edges of the largest hubs, or make clusters follow the network.',
        );
      }
    }
  });
}
