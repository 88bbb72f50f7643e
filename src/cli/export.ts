import { createWriteStream, fstatSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { Command } from 'commander';
import type { Config } from '../config/config.js';
import { InputError } from '../experiment/input-error.js';
import type { Store } from '../store/store.js';
import { chooseExperiments } from './choose-experiments.js';
import { escapeControls } from './guard-output.js';
import { configOption, examples, outputFile } from './options.js';
import { withStore } from './with-store.js';

interface ExportOptions {
  readonly config: string;
  readonly experiment?: string;
  readonly output?: string;
}

export function registerExport(program: Command): void {
  program
    .command('export')
    .description('write the stored cells as CSV: a row for each unit and period')
    .addOption(configOption())
    .option('--experiment <id>', 'only this experiment')
    .option('-o, --output <file>', 'write to this file, marked as UTF-8 for spreadsheets')
    .addHelpText(
      'after',
      examples([
        'switchwatch export --config switchwatch.yaml > cells.csv',
        'switchwatch export --config switchwatch.yaml --experiment surge-pricing --output cells.csv',
      ]),
    )
    .action((options: ExportOptions) =>
      withStore(options.config, (store, config) => exportCells(store, config, options)),
    );
}

async function exportCells(
  store: Store,
  config: Config,
  { experiment: id, output: named }: ExportOptions,
): Promise<void> {
  const output = outputFile(named);
  const { cellsAsCsv } = await import('../store/cells-csv.js');
  const { conflictingSettings: conflicts } = await import('../store/meaning.js');
  const { inForceOf } = await import('../store/register.js');
  const { inForce } = store.ledger.edition.catalog;
  const inFile = id === undefined || config.experiments.some((each) => each.id === id);
  const removed = inFile ? null : await store.definition(id);
  const experiments = removed ? [removed] : chooseExperiments(config, id);
  const layouts = experiments.flatMap((experiment) => store.layoutOf(experiment) ?? []);
  for (const { experiment, generation } of layouts) {
    const changes = conflicts(generation.meaning, experiment);
    if (changes.length === 0) continue;
    throw new InputError(
      `Experiment ${experiment.id}: its cells were stored under other settings: ${changes.join('; ')}. ` +
        'Reload the monitor with this file, and let the rebuild finish.',
    );
  }
  const waiting = layouts.some(({ generation, purged }) => generation.through !== null && !purged);
  if (!removed && inForce && (waiting || inForce.fingerprint !== inForceOf(config).fingerprint)) {
    console.error(
      'warning: these cells were read under an earlier configuration. Reload the monitor with this file, and let the rebuild finish.',
    );
  }
  const csv = cellsAsCsv(store.periods, layouts, { bom: output !== undefined });
  // A pipe often ends at a terminal too, as with `head`. Only a file gets names exactly.
  if (!fstatSync(process.stdout.fd).isFile()) escapeControls(process.stdout);
  if (output === undefined) await pipeline(csv, process.stdout, { end: false });
  else await pipeline(csv, createWriteStream(output));
  // A generation that has been replaced is deleted, perhaps from under the export.
  const { edition } = await store.ledger.look();
  if (
    layouts.some(
      ({ experiment, generation }) => edition.listing(experiment.id)?.current.id !== generation.id,
    )
  ) {
    throw new InputError(
      'The cells were replaced during the export, so it may be incomplete. Run it again.',
    );
  }
}
