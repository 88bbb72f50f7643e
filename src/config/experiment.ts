import type { InputSettings } from '../events/settings.js';
import type { Experiment, Interference, Unit } from '../experiment/experiment.js';
import { outcomeName } from '../experiment/outcome.js';
import { buildArms } from './arms.js';
import { buildContrasts, requireAdditive } from './contrasts.js';
import { buildDesign, requireRoomForControl } from './design.js';
import { buildMetrics } from './metrics.js';
import { buildPeriods } from './periods.js';
import { Places } from './places.js';
import type { KeyPath } from './problem.js';
import type { ExperimentEntry } from './schema/experiment.js';
import { listedEdges, listedUnits, refuseFile, requireOfEveryUnit } from './units.js';
import type { UnitTable } from './units.js';

/** What was read from the files that an experiment names. */
export interface ExperimentFiles {
  readonly table?: UnitTable;
  readonly edges?: Int32Array;
}

/** Checks an entry's values against each other, and fills in the defaults that depend on them. */
export function buildExperiment(
  entry: ExperimentEntry,
  at: KeyPath,
  input: InputSettings,
  files: ExperimentFiles = {},
): Experiment {
  const periods = buildPeriods(entry.periods, input, [...at, 'periods']);
  const table = files.table ?? listedUnits(entry, at, new Places(periods, input));
  const metrics = buildMetrics(entry.metrics, periods, [...at, 'metrics']);
  const { epsilon = null, maxBias = null, ...shrinkage } = entry.analysis.shrinkage;
  const arms = buildArms(entry.arms, [...at, 'arms']);
  const experiment: Experiment = {
    id: entry.id,
    units: table.units,
    periods,
    design: buildDesign(entry, table.units, arms, [...at, 'design']),
    interference: buildInterference(entry, table.units, files, [...at, 'interference']),
    carryover: entry.carryover,
    arms,
    contrasts: buildContrasts(entry, table, arms, at),
    metrics,
    outcomes: [
      ...new Set(metrics.flatMap((metric) => ('from' in metric ? [outcomeName(metric)] : []))),
    ],
    analysis: { ...entry.analysis, shrinkage: { ...shrinkage, epsilon, maxBias } },
  };
  requireRoomForControl(experiment, [...at, 'design']);
  requireAdditive(experiment, at);
  return experiment;
}

function buildInterference(
  { interference }: ExperimentEntry,
  units: readonly Unit[],
  files: ExperimentFiles,
  path: KeyPath,
): Interference {
  if (interference.type === 'group') {
    requireOfEveryUnit('group', units, [...path, 'type']);
    return interference;
  }
  if (interference.edges === undefined) return { type: 'none' };
  const edges = Array.isArray(interference.edges)
    ? listedEdges(interference.edges, units, [...path, 'edges'])
    : (files.edges ?? refuseFile([...path, 'edges']));
  return { type: interference.type, edges };
}
