/** The work of `plan --search`: read, search, write the clusters, and print the configuration. */
import { statSync } from 'node:fs';
import { dirname, relative, resolve, sep } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../config/config.js';
import { parseConfigText } from '../../config/document.js';
import { loadConfig } from '../../config/load.js';
import { sourceOf, validate } from '../../config/parse.js';
import type { ConfigInput } from '../../config/schema/config.js';
import type { Experiment } from '../../experiment/experiment.js';
import { InputError } from '../../experiment/input-error.js';
import { readText } from '../../files/read.js';
import { type Finding, type Search, searchDesigns } from '../../simulation/planning/search.js';
import { withWorkers } from '../../simulation/planning/worker.js';
import { chooseExperiments } from '../choose-experiments.js';
import { foldEventFiles } from '../event-files.js';
import type { PlanFlags } from '../plan.js';
import { startProgress } from '../progress.js';
import { requireNewFile, saveClusters } from './clusters-file.js';
import { type Advice, searchJson, searchText } from './search-output.js';
import { changesFor, newClusters, unitsInFile, unitsInList, type Written } from './settings.js';
import { type Column, columnsAsCsv, freeName, ownClusters, readColumns } from './unit-columns.js';

/** An experiment, and where it was written. */
interface Subject {
  readonly config: Config;
  readonly experiment: Experiment;
  readonly directory: string;
  readonly written: Written;
  /** The sections that say how the files that it names are read. */
  readonly reading: Written;
  readonly columns: Column[];
}

export async function runSearch(paths: string[], flags: PlanFlags): Promise<void> {
  const config = await loadConfig(flags.config);
  const chosen = chooseExperiments(config, flags.experiment);
  if (flags.clusters !== undefined) {
    if (chosen.length > 1) throw new InputError('--clusters names one file: add --experiment.');
    requireNewFile(flags.clusters);
  }
  if (!statSync(flags.config).isFile()) {
    throw new InputError(`${flags.config}: a search reads it twice, so save it as a file.`);
  }
  const directory = dirname(flags.config);
  const { value } = parseConfigText(readText(flags.config), flags.config);
  const entries = validate(sourceOf(value, { directory })).experiments;
  const { experiments, fields, input } = (value ?? {}) as Written & { experiments: Written[] };
  const reading = { fields, input };
  const folded = await foldEventFiles(config, paths);

  const advice: Advice[] = [];
  for (const { experiment, cells } of folded.experiments) {
    if (!chosen.includes(experiment)) continue;
    const at = config.experiments.indexOf(experiment);
    const columns = await readColumns(entries[at], experiment, config, directory);
    const progress = startProgress(`Searching for ${experiment.id}`, process.stderr, 'bar');
    const search = await withWorkers((delegate) =>
      searchDesigns(experiment, cells, {
        ...flags,
        holds: flags.hold,
        effects: flags.effect,
        clusters: ownClusters(experiment, columns),
        onProgress: (done, total) => progress.update(done, total),
        delegate,
      }),
    ).finally(() => progress.stop());
    const subject = { config, experiment, directory, written: experiments[at], reading, columns };
    advice.push(await adviceOf(subject, search, flags.clusters));
  }
  const text = flags.json ? searchJson(advice, reading) : searchText(advice, reading, flags.config);
  process.stdout.write(`${text}\n`);
}

/** Writes one file, with the clusters of both the best design and the additive one. */
async function adviceOf(subject: Subject, search: Search, named?: string): Promise<Advice> {
  const { config, experiment, directory, written } = subject;
  const columns = [...subject.columns];
  const added = new Map<Finding, Column>();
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

  const settingsOf = async (finding: Finding | null): Promise<Written | null> => {
    if (finding === null) return null;
    const changed = { ...written, ...changesFor(written, search, finding) };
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
