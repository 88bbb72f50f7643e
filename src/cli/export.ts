import { createWriteStream, fstatSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { Command } from 'commander';
import { chooseExperiments } from './choose-experiments.js';
import { escapeControls } from './guard-output.js';
import { configOption, examples } from './options.js';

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
    .action(exportCells);
}

async function exportCells({ config: path, experiment: id, output }: ExportOptions): Promise<void> {
  const { loadConfig } = await import('../config/load.js');
  const { cellsAsCsv } = await import('../store/cells-csv.js');
  const { Store } = await import('../store/store.js');
  const config = await loadConfig(path);
  const experiments = chooseExperiments(config, id);
  const store = await Store.open(config.store, 'tool');
  try {
    const layouts = await Promise.all(experiments.map((experiment) => store.layoutOf(experiment)));
    const csv = cellsAsCsv(store.periods, layouts, { bom: output !== undefined });
    // A pipe often ends at a terminal too, as with `head`. Only a file gets names exactly.
    if (!fstatSync(process.stdout.fd).isFile()) escapeControls(process.stdout);
    if (output === undefined) await pipeline(csv, process.stdout, { end: false });
    else await pipeline(csv, createWriteStream(output));
  } finally {
    await store.close();
  }
}
