/** The options and the page that `analyze` and `report` share. */
import { writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { InputError } from '../experiment/input-error.js';
import type { ReportPage } from '../page/report-page.js';

export interface ReportFlags {
  readonly config: string;
  readonly json?: boolean;
  readonly html?: string;
}

const DATA_FILE = /\.(?:[ct]sv|txt|(?:nd)?jsonl?|ya?ml|gz|db)$/i;

export function withReportOptions(command: Command): Command {
  return command
    .option('--json', 'print the whole report as JSON, with every period')
    .option('--html <file>', 'also write the report as one page to share');
}

/** In `--html a.csv b.csv`, the page would overwrite events. */
export function refuseOverwriting(html: string | undefined, inputs: readonly string[]): void {
  if (html !== undefined && (DATA_FILE.test(html) || inputs.includes(html))) {
    throw new InputError(`--html takes the page to write, such as report.html, not ${html}.`);
  }
}

export async function writePage(path: string, page: ReportPage): Promise<void> {
  const { renderReportPage } = await import('../page/report-page.js');
  await writeFile(path, renderReportPage(page)).catch((error: Error) => {
    throw new InputError(`Cannot write the page: ${error.message}.`);
  });
}
