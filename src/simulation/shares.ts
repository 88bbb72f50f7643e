import { TREATED } from '../experiment/cells.js';
import type { Experiment } from '../experiment/experiment.js';

/** Gives each unit's treated share of neighbours; for a unit without any, its own arm. */
export function createShares({ units, interference }: Experiment): (arms: Uint8Array) => number[] {
  const own = (arms: Uint8Array, unit: number): number => (arms[unit] === TREATED ? 1 : 0);
  const sets = units.map(() => new Set<number>());
  const link = (a: number, b: number): void => void (a !== b && sets[a].add(b) && sets[b].add(a));
  if (interference.type === 'network') {
    const { edges } = interference;
    for (let at = 0; at < edges.length; at += 2) link(edges[at], edges[at + 1]);
  } else if (interference.type === 'group') {
    const members = new Map<string | undefined, number[]>();
    units.forEach(({ group }, unit) => {
      const others = members.get(group) ?? [];
      for (const other of others) link(unit, other);
      members.set(group, [...others, unit]);
    });
  }
  const lists = sets.map((set) => [...set]);
  return (arms) =>
    lists.map((list, unit) =>
      list.length === 0
        ? own(arms, unit)
        : list.reduce((sum, other) => sum + own(arms, other), 0) / list.length,
    );
}
