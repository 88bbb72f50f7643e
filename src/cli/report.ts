import { resolve } from 'node:path';
import type { Command } from 'commander';
import type { Config } from '../config/config.js';
import type { ExperimentReport } from '../estimators/report.js';
import type { PeriodCells } from '../experiment/cells.js';
import type { Experiment } from '../experiment/experiment.js';
import type { Store } from '../store/store.js';
import { configOption, examples } from './options.js';
import {
  refuseOverwriting,
  withReportOptions,
  writePage,
  type ReportFlags,
} from './report-output.js';
import { printableLines } from './terminal.js';
import { findListing, withStore } from './with-store.js';

interface Flags extends ReportFlags {
  readonly experiment?: string;
}

export function registerReport(program: Command): void {
  const command = program
    .command('report')
    .description('print the stored report of running, ended and removed experiments')
    .addOption(configOption())
    .option('--experiment <id>', 'only this experiment');
  withReportOptions(command)
    .addHelpText(
      'after',
      examples([
        'switchwatch report --config switchwatch.yaml',
        'switchwatch report --config switchwatch.yaml --experiment surge-pricing --html report.html',
      ]),
    )
    .action((flags: Flags) =>
      withStore(flags.config, (store, config) => report(store, config, flags)),
    );
}

function warn(id: string, message: string): void {
  process.stderr.write(`warning: ${id}: ${message}\n`);
}

async function report(store: Store, config: Config, flags: Flags): Promise<void> {
  const storePath = config.store.type === 'sqlite' ? [config.store.path] : [];
  refuseOverwriting(flags.html && resolve(flags.html), [resolve(flags.config), ...storePath]);
  const [{ storedReport }, { reportText }, { shownOf }] = await Promise.all([
    import('../monitor/stored-report.js'),
    import('./report-text.js'),
    import('../store/rejections.js'),
  ]);
  const { listings } = store.ledger.edition.catalog;
  const chosen =
    flags.experiment === undefined ? listings : [findListing(listings, flags.experiment)];

  const reports: ExperimentReport[] = [];
  const described: {
    report: ExperimentReport;
    experiment: Experiment;
    cells: PeriodCells[];
    removed: boolean;
  }[] = [];
  for (const { id, configured } of chosen) {
    const report = await storedReport(store, id);
    if (report === null) {
      warn(id, 'it has no estimates.');
      continue;
    }
    reports.push(report);
    if (!configured) warn(id, 'it has been removed, and this is its last report.');
    if (report.rebuilding)
      warn(id, 'these estimates are from before the last change of configuration.');
    const experiment =
      (await store.definition(id)) ?? config.experiments.find((each) => each.id === id);
    if (experiment === undefined)
      warn(id, 'its settings were never stored, so only --json shows it.');
    else {
      const cells = flags.html === undefined ? [] : await cellsOfMap(store, experiment, report);
      described.push({ report, experiment, cells, removed: !configured });
    }
  }

  const { events } = await store.totals();
  const shown = { experiments: described.map(({ report }) => report), events };
  if (flags.html !== undefined) {
    const { REJECTED_SHOWN } = await import('../page/overview.js');
    const rejected = [];
    for await (const page of store.rejected(REJECTED_SHOWN)) rejected.push(...page.map(shownOf));
    await writePage(flags.html, { report: shown, experiments: described, rejected });
  }
  process.stdout.write(
    flags.json
      ? `${JSON.stringify({ experiments: reports, events })}\n`
      : printableLines(reportText(shown, { experiments: described, leftOut: 0 })),
  );
}

async function cellsOfMap(
  store: Store,
  experiment: Experiment,
  { lastPeriod }: ExperimentReport,
): Promise<PeriodCells[]> {
  const { firstMapPeriod } = await import('../page/history.js');
  const layout = store.layoutOf(experiment);
  const cells: PeriodCells[] = [];
  if (layout === null || lastPeriod === null) return cells;
  for await (const each of store.periods.cells(
    layout,
    firstMapPeriod(experiment, lastPeriod),
    lastPeriod,
  ))
    cells.push(each);
  return cells;
}
