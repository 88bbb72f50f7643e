import type { Command } from 'commander';
import { configOption, examples } from './options.js';
import {
  refuseOverwriting,
  withReportOptions,
  writePage,
  type ReportFlags,
} from './report-output.js';
import { printableLines } from './terminal.js';

async function analyze(paths: string[], flags: ReportFlags & { asOf?: string }): Promise<void> {
  refuseOverwriting(flags.html, paths);
  const [
    { loadConfig },
    { reportOn },
    { describeGaps, foldEventFiles },
    { reportText },
    { readAsOf },
  ] = await Promise.all([
    import('../config/load.js'),
    import('../monitor/analyze.js'),
    import('./event-files.js'),
    import('./report-text.js'),
    import('./as-of.js'),
  ]);
  const config = await loadConfig(flags.config);
  const asOf = flags.asOf === undefined ? null : readAsOf(flags.asOf, config);
  const now = (): number => asOf ?? Date.now();
  const folded = await foldEventFiles(config, paths, now);
  const report = reportOn(folded, now());

  if (flags.html !== undefined) {
    await writePage(flags.html, {
      report,
      experiments: folded.experiments,
      rejected: folded.examples,
    });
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
  const command = program
    .command('analyze')
    .description('estimate the effects from files of events')
    .argument(
      '<events...>',
      'JSON Lines, JSON, CSV or Parquet files, gzipped or not; - is standard input',
    )
    .addOption(configOption())
    .option('--as-of <time>', 'the present, by which periods mature and events are in the future');
  withReportOptions(command)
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
