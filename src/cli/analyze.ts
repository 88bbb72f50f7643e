import { writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { InputError } from '../experiment/input-error.js';
import { configOption, examples } from './options.js';
import { printableLines } from './terminal.js';

interface AnalyzeFlags {
  readonly config: string;
  readonly json?: boolean;
  readonly html?: string;
}

const DATA_FILE = /\.(?:[ct]sv|txt|(?:nd)?jsonl?|ya?ml|gz)$/i;

async function analyze(paths: string[], flags: AnalyzeFlags): Promise<void> {
  // In `--html a.csv b.csv`, the page would overwrite events.
  if (flags.html !== undefined && (DATA_FILE.test(flags.html) || paths.includes(flags.html))) {
    throw new InputError(`--html takes the page to write, such as report.html, not ${flags.html}.`);
  }
  const [{ loadConfig }, { reportOn }, { describeGaps, foldEventFiles }, { reportText }] =
    await Promise.all([
      import('../config/load.js'),
      import('../monitor/analyze.js'),
      import('./event-files.js'),
      import('./report-text.js'),
    ]);
  const folded = await foldEventFiles(await loadConfig(flags.config), paths);
  const report = reportOn(folded);

  if (flags.html !== undefined) {
    const { renderReportPage } = await import('../server/page/report-page.js');
    const { experiments, examples: rejected } = folded;
    await writeFile(flags.html, renderReportPage({ report, experiments, rejected })).catch(
      (error: Error) => {
        throw new InputError(`Cannot write the page: ${error.message}.`);
      },
    );
  }
  for (const each of folded.experiments) {
    for (const gap of describeGaps(each)) {
      process.stderr.write(`warning: ${each.experiment.id}: ${gap}\n`);
    }
  }
  process.stdout.write(
    flags.json ? `${JSON.stringify(report)}\n` : printableLines(reportText(report, folded)),
  );
}

export function registerAnalyze(program: Command): void {
  program
    .command('analyze')
    .description('estimate the effects from files of events')
    .argument('<events...>', 'JSON Lines, JSON or CSV files, gzipped or not; - is standard input')
    .addOption(configOption())
    .option('--json', 'print the whole report as JSON, with every period')
    .option('--html <file>', 'also write the report as one page to share')
    .addHelpText(
      'after',
      examples([
        'switchwatch analyze --config switchwatch.yaml assignments.csv orders.jsonl.gz',
        'switchwatch analyze --config switchwatch.yaml --html report.html events.csv',
        'cat events.jsonl | switchwatch analyze --config switchwatch.yaml --json -',
      ]),
    )
    .action(analyze);
}
