/** The options and the outputs that `analyze` and `report` share. */
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { InputError } from '../experiment/input-error.js';
import type { ReportContent } from './report-content.js';
import { printableLines } from './terminal.js';

export interface ReportFlags {
  readonly config: string;
  readonly json?: boolean;
  readonly html?: string;
  readonly breakdown?: boolean;
}

const DATA_FILE = /\.(?:[ct]sv|txt|(?:nd)?jsonl?|ya?ml|gz|db|parquet)$/i;
const PAGE_START = '<!doctype html>';

export function withReportOptions(command: Command): Command {
  return command
    .option('--json', 'print the whole report as JSON, with every period')
    .option('--breakdown', 'also print the effect by unit, by hour of day and by weekday')
    .option('--html <file>', 'also write the report as one page to share');
}

/** A breakdown reads the cells once more, so it is made only for an output that shows it. */
export function needsBreakdown({ html, breakdown }: ReportFlags): boolean {
  return html !== undefined || breakdown === true;
}

/** In `--html a.csv b.csv`, the page would overwrite events, which may have any name. */
export function refuseOverwriting(html: string | undefined, inputs: readonly string[]): void {
  if (html !== undefined && (DATA_FILE.test(html) || inputs.includes(html) || holdsData(html))) {
    throw new InputError(`--html takes the page to write, such as report.html, not ${html}.`);
  }
}

function holdsData(path: string): boolean {
  if (/\.html?$/i.test(path)) return false;
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile() || stats.size === 0) return false;
  const [file, head] = [openSync(path, 'r'), Buffer.alloc(PAGE_START.length)];
  readSync(file, head);
  closeSync(file);
  return head.toString() !== PAGE_START;
}

export async function writeReport(content: ReportContent, flags: ReportFlags): Promise<void> {
  if (flags.html !== undefined) {
    const { renderReportPage } = await import('../page/report-page.js');
    await writeFile(flags.html, renderReportPage(content).html).catch((error: Error) => {
      throw new InputError(`Cannot write the page: ${error.message}.`);
    });
  }
  if (flags.json) {
    const { experiments, bare = [], events } = content;
    const reports = experiments.map(({ report, breakdown }) =>
      flags.breakdown ? { ...report, breakdown } : report,
    );
    process.stdout.write(`${JSON.stringify({ experiments: [...reports, ...bare], events })}\n`);
  } else {
    const { reportText } = await import('./report-text.js');
    process.stdout.write(printableLines(reportText(content, flags.breakdown)));
  }
}
