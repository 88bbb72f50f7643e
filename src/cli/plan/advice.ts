/** Turns a search's choices into settings that load, and saves the clusters that they read. */
import { relative, resolve, sep } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { loadConfig } from '../../config/load.js';
import type { ConfigInput } from '../../config/schema/config.js';
import type { Experiment } from '../../experiment/experiment.js';
import { InputError } from '../../experiment/input-error.js';
import type { ScoredProposal, Search } from '../../simulation/planning/search.js';
import { saveClusters } from './clusters-file.js';
import { changesFor, newClusters, unitsInFile, unitsInList, type Written } from './settings.js';
import type { Subject } from './subject.js';
import { type UnitColumn, columnsAsCsv, freeName } from './unit-columns.js';

export interface Advice {
  readonly experiment: Experiment;
  readonly search: Search;
  /** The path of the clusters, if any are new. */
  readonly file: string | null;
  /** The experiment's settings: as they are, and under the search's two choices. */
  readonly written: Written;
  readonly best: Written | null;
  readonly additive: Written | null;
}

/** Writes one file, with the clusters of both the best design and the additive one. */
export async function adviceOf(subject: Subject, search: Search, named?: string): Promise<Advice> {
  const { config, experiment, directory, written } = subject;
  const columns = [...subject.columns];
  const added = new Map<ScoredProposal, UnitColumn>();
  for (const finding of [search.best, search.additive]) {
    const cells = finding && newClusters(finding);
    if (!finding || !cells) continue;
    const wanted = finding === search.best ? 'cluster' : 'additive_cluster';
    const column = { name: freeName(columns, wanted), cells };
    columns.push(column);
    added.set(finding, column);
  }
  const file =
    added.size > 0
      ? saveClusters(columnsAsCsv(columns, config.input), directory, experiment.id, named)
      : null;

  const settingsOf = async (finding: ScoredProposal | null): Promise<Written | null> => {
    if (finding === null) return null;
    const changed = { ...written, ...changesFor(experiment, written, search, finding) };
    const column = added.get(finding);
    if (!column || file === null) return changed;
    const path = relative(resolve(directory), resolve(file)).replaceAll(sep, '/');
    const inFile = { ...changed, units: unitsInFile(written, path, columns, column.name) };
    // A table cannot hold all that a list can, such as a group that is called NA.
    return Array.isArray(written.units) && !(await keepsUnits(subject, inFile))
      ? { ...changed, units: unitsInList(written.units, column.cells) }
      : inFile;
  };
  const [best, additive] = [await settingsOf(search.best), await settingsOf(search.additive)];
  return { experiment, search, file, written, best, additive };
}

/** Whether the settings load, with the same units, groups, spans and segments as before. */
async function keepsUnits(subject: Subject, settings: Written): Promise<boolean> {
  const essence = ({ units, contrasts }: Experiment): unknown => [
    units.map(({ id, from, until }) => [id, from, until]),
    subject.experiment.interference.type === 'group' && units.map(({ group }) => group),
    contrasts.map(({ segment }) => segment),
  ];
  try {
    const whole = { ...subject.reading, experiments: [settings] } as ConfigInput;
    const { experiments } = await loadConfig(whole, { directory: subject.directory });
    return isDeepStrictEqual(essence(experiments[0]), essence(subject.experiment));
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}
