import type { Command } from 'commander';
import type { ReportedExperiment } from '../page/report-page.js';
import { configOption, examples } from './options.js';
import {
  needsBreakdown,
  refuseOverwriting,
  withReportOptions,
  writeReport,
  type ReportFlags,
} from './report-output.js';

async function analyze(paths: string[], flags: ReportFlags & { asOf?: string }): Promise<void> {
  refuseOverwriting(flags.html, paths);
  const [
    { loadConfig },
    { reportOn },
    { describeGaps, foldEventFiles },
    { breakDown, cellReaderOf: readerOf },
    { readAsOf },
  ] = await Promise.all([
    import('../config/load.js'),
    import('../monitor/analyze.js'),
    import('./event-files.js'),
    import('../monitor/breakdown.js'),
    import('./as-of.js'),
  ]);
  const config = await loadConfig(flags.config);
  const asOf = flags.asOf === undefined ? null : readAsOf(flags.asOf, config);
  const now = (): number => asOf ?? Date.now();
  const folded = await foldEventFiles(config, paths, now);
  const { experiments: reports, events } = reportOn(folded, now());

  const experiments: ReportedExperiment[] = [];
  for (const [at, each] of folded.experiments.entries()) {
    const [{ experiment, cells }, report] = [each, reports[at]];
    for (const gap of describeGaps(each))
      process.stderr.write(`warning: ${experiment.id}: ${gap}\n`);
    const breakdown = needsBreakdown(flags)
      ? await breakDown(experiment, report, readerOf(cells))
      : null;
    experiments.push({ experiment, report, cells, breakdown });
  }
  await writeReport(
    { experiments, events, rejected: folded.examples, leftOut: folded.leftOut },
    flags,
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
