/**
 * The settings of an experiment in a made-up city, as a configuration file would have them. Zones
 * lie like bricks in a wall, with up to three neighbours each. Squares of four zones form
 * districts, which are both the groups and the clusters. `overrides` replaces whole keys.
 */
export function citySettings(
  zones: number,
  overrides: Readonly<Record<string, unknown>> = {},
): Record<string, unknown> {
  const columns = 2 * Math.ceil(Math.sqrt(zones) / 2);
  const name = (zone: number): string =>
    `zone-${String(zone + 1).padStart(String(zones).length, '0')}`;
  const edges: [string, string][] = [];
  const units = Array.from({ length: zones }, (_, zone) => {
    const [row, column] = [Math.floor(zone / columns), zone % columns];
    if (column > 0) edges.push([name(zone - 1), name(zone)]);
    if (row > 0 && (row + column) % 2 === 1) edges.push([name(zone - columns), name(zone)]);
    const district = `district-${Math.floor(row / 2) * (columns / 2) + Math.floor(column / 2) + 1}`;
    return { id: name(zone), group: district, cluster: district };
  });
  return {
    id: 'marketplace',
    units,
    design: { type: 'bernoulli', probability: 0.5 },
    interference: edges.length > 0 ? { type: 'network', edges } : { type: 'none' },
    metrics: [
      { id: 'revenue', kind: 'sum' },
      { id: 'orders', kind: 'count', from: 'revenue' },
      { id: 'wait', kind: 'mean', goal: 'decrease' },
    ],
    ...overrides,
  };
}
