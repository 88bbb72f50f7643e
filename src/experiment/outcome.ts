/** An outcome is what events put in a cell. Metrics that read events alike share one. */
import type { Where } from './where.js';

export interface OutcomeSettings {
  readonly from: string;
  readonly where?: Where;
  /** Each event that passes `where` counts, with or without a field `from`. */
  readonly countsEvents?: boolean;
  readonly default?: number;
  readonly scale?: number;
  readonly cap?: readonly [lowest: number, highest: number];
}

/**
 * Its name in `Experiment.outcomes`: `from`, with whatever changes its values. Stored cells and ids
 * go by these names, so their form must not change.
 */
export function outcomeName(settings: OutcomeSettings): string {
  const { from, where = [], countsEvents, scale, cap } = settings;
  const tests = where.flatMap(({ path, ...test }) =>
    Object.entries(test).map(
      ([key, value]) => `${path} ${key === 'oneOf' ? 'in' : key} ${spell(value)}`,
    ),
  );
  const changes = [
    tests.length > 0 && `${countsEvents ? 'events ' : ''}where ${tests.join(' and ')}`,
    settings.default !== undefined && `default ${settings.default}`,
    scale !== undefined && `scale ${scale}`,
    cap !== undefined && `cap ${cap.join(' to ')}`,
  ].filter((change) => change !== false);
  return changes.length === 0 ? from : `${from} (${changes.join(', ')})`;
}

/** JSON with single quotes, as messages put the whole name in double ones. */
function spell(value: unknown): string {
  return JSON.stringify(value).replaceAll("'", '\\u0027').replaceAll('"', "'");
}
