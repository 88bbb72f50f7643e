/** The work of `check`. */
import type { Config } from '../../config/config.js';
import { loadConfig } from '../../config/load.js';
import { clockWarning } from '../../estimators/checks/clock-change.js';
import { diagnose } from '../../estimators/overlap/diagnosis.js';
import type { FoldedEvents } from '../../events/folding/cell-accumulator.js';
import { counted } from '../../experiment/counted.js';
import { InputError } from '../../experiment/input-error.js';
import { foldFiles } from '../../monitor/analyze.js';
import { readTopicSample } from '../../sources/topic-sample.js';
import { Tracer } from '../../sources/tracer.js';
import { withProgress } from '../event-files.js';
import { printableLines } from '../terminal.js';
import { foldTopicSample } from '../topic-events.js';
import { describeDesign } from './design-text.js';
import { describeEvents } from './events-text.js';
import { Inspection, type Inspected } from './inspection.js';
import type { CheckOptions } from './options.js';
import { faultOf, warningsOf } from './warnings.js';

export async function check(paths: readonly string[], options: CheckOptions): Promise<void> {
  if (options.kafka && paths.length > 0)
    throw new InputError('Name files of events or --kafka, not both.');
  const config = await loadConfig(options.config);
  const { read, folded } =
    options.kafka || paths.length > 0 ? await inspect(config, paths, options) : {};
  const warnings = read ? warningsOf(config, read, options.kafka ?? false) : [];
  const experiments = config.experiments.map((experiment, at) => ({
    experiment,
    contrasts: diagnose(experiment, folded?.experiments[at].cells),
    warnings: [clockWarning(experiment, Date.now()) ?? []].flat(),
  }));

  if (options.json) {
    const entries = experiments.map(({ experiment: { id, units }, ...rest }) => ({
      id,
      units: units.length,
      ...rest,
    }));
    const events = read && { ...read, warnings };
    console.log(JSON.stringify({ experiments: entries, events }, null, 2));
  } else {
    const blocks = [
      warnings.length > 0
        ? `The configuration loads, but these events raise ${counted(warnings.length, 'warning')}: see the end.`
        : `The configuration is valid${read ? ', and reads these events' : ''}.`,
      ...experiments.map((each) =>
        [
          describeDesign(each.experiment, each.contrasts),
          ...each.warnings.map((text) => `  warning: ${text}`),
        ].join('\n'),
      ),
      ...(read ? describeEvents(config, read) : []),
      warnings.map((text) => `warning: ${text}`).join('\n'),
    ];
    console.log(printableLines(blocks.filter(Boolean).join('\n\n')));
  }
  const fault = read && faultOf(read);
  if (fault) throw new InputError(fault);
}

async function inspect(
  config: Config,
  paths: readonly string[],
  { kafka, sample, show }: CheckOptions,
): Promise<{ read: Inspected; folded: FoldedEvents }> {
  const inspection = new Inspection(config, show);
  const onEvent = inspection.add.bind(inspection);
  let folded: FoldedEvents;
  if (kafka) {
    if (!config.kafka) throw new InputError('--kafka needs a kafka section in the configuration.');
    const size = { records: sample, withOldest: false };
    const records = await readTopicSample(config.kafka, size, 'kafka.schemaRegistry');
    folded = foldTopicSample(
      config,
      records,
      new Tracer(config, onEvent, { schemas: records.schemas }),
    );
  } else {
    const tracer = new Tracer(config, onEvent);
    folded = await withProgress(paths, (onBytes) => foldFiles(config, paths, { tracer, onBytes }));
  }
  return { read: inspection.result(folded.events), folded };
}
