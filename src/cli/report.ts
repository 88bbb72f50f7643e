import { resolve } from 'node:path';
import type { Command } from 'commander';
import type { Config } from '../config/config.js';
import type { ExperimentReport } from '../estimators/report.js';
import type { PeriodCells } from '../experiment/cells.js';
import type { Experiment } from '../experiment/experiment.js';
import type { ReportedExperiment } from '../page/report-page.js';
import type { Store } from '../store/store.js';
import { configOption, examples } from './options.js';
import {
  needsBreakdown,
  refuseOverwriting,
  withReportOptions,
  writeReport,
  type ReportFlags,
} from './report-output.js';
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
  const [{ storedReport }, { REJECTED_SHOWN }, { shownOf }] = await Promise.all([
    import('../monitor/stored-report.js'),
    import('../page/overview.js'),
    import('../store/rejections.js'),
  ]);
  const { listings } = store.ledger.edition.catalog;
  const chosen =
    flags.experiment === undefined ? listings : [findListing(listings, flags.experiment)];

  const experiments: ReportedExperiment[] = [];
  const bare: ExperimentReport[] = [];
  for (const { id, configured } of chosen) {
    const report = await storedReport(store, id);
    if (report === null) {
      warn(id, 'it has no estimates.');
      continue;
    }
    if (!configured) warn(id, 'it has been removed, and this is its last report.');
    if (report.rebuilding)
      warn(id, 'these estimates are from before the last change of configuration.');
    const experiment =
      (await store.definition(id)) ?? config.experiments.find((each) => each.id === id);
    if (experiment === undefined) {
      warn(id, 'its settings were never stored, so only --json shows it.');
      bare.push(report);
    } else {
      const details = await fromCells(store, experiment, report, flags);
      experiments.push({ experiment, report, ...details, removed: !configured });
    }
  }

  const { events } = await store.totals();
  const rejected = [];
  for await (const page of store.rejected(REJECTED_SHOWN)) rejected.push(...page.map(shownOf));
  await writeReport({ experiments, bare, events, rejected }, flags);
}

/** The breakdown, and the cells of the page's assignment map. */
async function fromCells(
  store: Store,
  experiment: Experiment,
  report: ExperimentReport,
  flags: Flags,
): Promise<Pick<ReportedExperiment, 'cells' | 'breakdown'>> {
  const layout = store.layoutOf(experiment);
  const { lastPeriod } = report;
  const cells: PeriodCells[] = [];
  if (layout === null || !needsBreakdown(flags)) return { cells, breakdown: null };
  const [{ breakDown }, { firstMapPeriod }] = await Promise.all([
    import('../monitor/breakdown.js'),
    import('../page/history.js'),
  ]);
  const read = (first: number, last: number): AsyncIterable<PeriodCells> =>
    store.periods.cells(layout, first, last);
  if (flags.html !== undefined && lastPeriod !== null) {
    for await (const each of read(firstMapPeriod(experiment, lastPeriod), lastPeriod))
      cells.push(each);
  }
  return { cells, breakdown: await breakDown(experiment, report, read) };
}
