/** An experiment's periods, as the columns that the page draws. */
import type { ExperimentReport, Interval, PeriodEstimate } from '../estimators/report.js';
import { excerpt } from '../events/rejection.js';
import { armIndexOf, armNamesOf } from '../experiment/arms.js';
import { hasAssignments, isKnown, type PeriodCells, UNASSIGNED } from '../experiment/cells.js';
import type { Experiment } from '../experiment/experiment.js';
import { alarmsIn } from './caveats.js';
import { periodClockOf } from '../experiment/timeline.js';
import {
  MAP_CONFLICT,
  MAP_UNKNOWN,
  type AssignmentMap,
  type Band,
  type PageHistory,
  type ResultHistory,
} from './view.js';

const MAP_UNITS = 100;
const MAP_PERIODS = 120;
/** Bounds what is read from the store to draw the map of a very large experiment. */
const MAP_CELLS_READ = 1_000_000;

/** The first period of the assignment map that ends with `lastPeriod`. */
export function firstMapPeriod({ units }: Experiment, lastPeriod: number): number {
  return lastPeriod + 1 - Math.min(MAP_PERIODS, Math.ceil(MAP_CELLS_READ / units.length));
}

/** `cells` may come in any order, and may hold more periods than the map shows. */
export function buildHistory(
  experiment: Experiment,
  report: ExperimentReport,
  cells: Iterable<PeriodCells>,
): PageHistory {
  const { periods } = experiment;
  const last = report.lastPeriod ?? periods.first;
  const first = Math.min(periods.first, firstMapPeriod(experiment, last));
  return {
    clock: report.rebuilding ? null : periodClockOf(periods, first, last + 1),
    excluded: report.excluded.map(({ from, until }) => ({ from, until })),
    results: report.results.map(({ periods }) => resultHistory(periods)),
    map: assignmentMap(experiment, report.lastPeriod, cells),
  };
}

function resultHistory(estimates: readonly PeriodEstimate[]): ResultHistory {
  // A null after the last period before a gap keeps the lines from bridging it.
  const points = estimates.flatMap((estimate, index) =>
    estimates[index + 1]?.period > estimate.period + 1 ? [estimate, null] : [estimate],
  );
  const band = (read: (point: PeriodEstimate) => [number | null, Interval | null]): Band => {
    const values = points.map((point) => point && read(point));
    return {
      estimate: values.map((value) => rounded(value?.[0])),
      lower: values.map((value) => rounded(value?.[1]?.[0])),
      upper: values.map((value) => rounded(value?.[1]?.[1])),
    };
  };
  let period = 0;
  return {
    periods: points.map((point) => (period = point?.period ?? period + 1)),
    alarms: alarmsIn(estimates),
    effect: band(({ estimate, interval }) => [estimate, interval]),
    shrunk: band(({ shrunk }) => [shrunk.estimate, shrunk.interval]),
    running: band(({ running }) => [running.estimate, running.sequence]),
  };
}

/** More digits than a screen shows would treble the download. */
function rounded(value: number | null | undefined): number | null {
  return typeof value === 'number' ? Number(value.toPrecision(6)) : null;
}

function assignmentMap(
  experiment: Experiment,
  lastPeriod: number | null,
  cells: Iterable<PeriodCells>,
): AssignmentMap {
  const arms = new Map<number, Uint8Array>();
  const periods: number[] = [];
  if (lastPeriod !== null) {
    const first = firstMapPeriod(experiment, lastPeriod);
    for (const each of cells) {
      if (each.period >= first && hasAssignments(each)) arms.set(each.period, each.arms);
    }
    for (let period = first; period <= lastPeriod; period++) {
      if (periods.length > 0 || arms.has(period)) periods.push(period);
    }
  }
  return {
    periods,
    arms: armNamesOf(experiment),
    rows: experiment.units
      .slice(0, MAP_UNITS)
      .map(({ id }, unit) => [
        excerpt(id, 200),
        periods.map((period) => markOf(arms.get(period)?.[unit] ?? UNASSIGNED)).join(''),
      ]),
    totalUnits: experiment.units.length,
  };
}

function markOf(bits: number): string {
  if (bits === UNASSIGNED) return MAP_UNKNOWN;
  return isKnown(bits) ? String(armIndexOf(bits)) : MAP_CONFLICT;
}
