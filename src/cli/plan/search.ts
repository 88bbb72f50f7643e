/** The work of `plan --search`: read, search, write the clusters, and print the configuration. */
import { loadConfig } from '../../config/load.js';
import { InputError } from '../../experiment/input-error.js';
import { searchDesigns } from '../../simulation/planning/search.js';
import { withWorkers } from '../../simulation/planning/worker.js';
import { chooseExperiments } from '../choose-experiments.js';
import { foldEventFiles } from '../event-files.js';
import { startProgress } from '../progress.js';
import { type Advice, adviceOf } from './advice.js';
import { requireNewFile } from './clusters-file.js';
import type { PlanFlags } from './flags.js';
import { searchJson, searchText } from './search-output.js';
import { readSubject, type Subject } from './subject.js';
import { ownClusters } from './unit-columns.js';

export async function runSearch(paths: string[], flags: PlanFlags): Promise<void> {
  const config = await loadConfig(flags.config);
  const chosen = chooseExperiments(config, flags.experiment);
  if (flags.clusters !== undefined) {
    if (chosen.length > 1) throw new InputError('--clusters names one file: add --experiment.');
    requireNewFile(flags.clusters);
  }
  const subjects: Subject[] = [];
  for (const experiment of chosen)
    subjects.push(await readSubject(flags.config, config, experiment));
  const folded = await foldEventFiles(config, paths);

  const advice: Advice[] = [];
  for (const subject of subjects) {
    const { experiment, columns } = subject;
    const cells = folded.experiments.find((each) => each.experiment === experiment)?.cells ?? [];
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
    advice.push(await adviceOf(subject, search, flags.clusters));
  }
  const [{ reading }] = subjects;
  const text = flags.json ? searchJson(advice, reading) : searchText(advice, reading, flags.config);
  process.stdout.write(`${text}\n`);
}
