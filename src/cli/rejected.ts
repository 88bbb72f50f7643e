import { pipeline } from 'node:stream/promises';
import { Option, type Command } from 'commander';
import type { Config } from '../config/config.js';
import { excerpt, printable, REJECTION_REASONS } from '../events/rejection.js';
import type { RejectedEvent } from '../store/records.js';
import type { Store } from '../store/store.js';
import { configOption, examples, integerOption } from './options.js';
import { withStore } from './with-store.js';

interface RejectedOptions {
  readonly config: string;
  readonly reason?: string;
  readonly limit?: number;
  readonly json?: boolean;
  readonly resend?: boolean;
}

const DEFAULT_LIMIT = 20;
const EXCERPT_LENGTH = 200;

export function registerRejected(program: Command): void {
  program
    .command('rejected')
    .description('list the events that the monitor rejected, or send them in again')
    .addOption(configOption())
    .addOption(
      new Option('--reason <reason>', 'only those with this reason').choices(REJECTION_REASONS),
    )
    .option(
      '--limit <count>',
      `list only the newest so many (default: ${DEFAULT_LIMIT}; all with --json)`,
      integerOption(1),
    )
    .option('--json', 'print JSON Lines, with each event in full')
    .addOption(
      new Option(
        '--resend',
        'read them again under this configuration, in a rebuild; none counts twice',
      ).conflicts('limit'),
    )
    .addHelpText(
      'after',
      examples([
        'switchwatch rejected --config switchwatch.yaml',
        'switchwatch rejected --config switchwatch.yaml --reason unknown-unit --json',
        'switchwatch rejected --config switchwatch.yaml --resend',
      ]),
    )
    .action((options: RejectedOptions) =>
      withStore(options.config, (store, config) => rejected(store, config, options)),
    );
}

async function rejected(store: Store, config: Config, options: RejectedOptions): Promise<void> {
  const { shownOf } = await import('../store/rejections.js');
  const select = ({ reason }: RejectedEvent): boolean => reason === (options.reason ?? reason);

  async function* lines(): AsyncGenerator<string> {
    let left = options.limit ?? (options.json ? Infinity : DEFAULT_LIMIT);
    for await (const page of store.rejected()) {
      const events = page.filter(select).slice(0, left).map(shownOf);
      yield events.map(options.json ? toJson : toText).join('');
      if ((left -= events.length) === 0) return;
    }
  }

  if (options.resend) {
    const { resend } = await import('../monitor/resend.js');
    const before = store.ledger.edition.catalog.inForce?.configuration;
    const result = await resend(store, config, select);
    if (store.ledger.edition.catalog.inForce?.configuration !== before) {
      console.error('Reload any running monitor with this file, or it will go back to its own.');
    }
    const { accepted, duplicate, rejected, skipped } = result;
    const text = `${accepted} accepted, ${duplicate} duplicate, ${rejected} still rejected, ${skipped} skipped`;
    console.log(options.json ? JSON.stringify(result) : text);
    return;
  }
  await pipeline(lines, process.stdout, { end: false });
  const { events, rejectedOverflow } = await store.totals();
  const counts = Object.entries(events.rejected).map(([reason, count]) => `${count} ${reason}`);
  console.error(
    counts.length > 0 ? `Rejected in all: ${counts.join(', ')}.` : 'No events are rejected.',
  );
  if (rejectedOverflow > 0)
    console.error(`The oldest ${rejectedOverflow} are no longer kept: see rejected.keep.`);
}

function toJson(event: RejectedEvent): string {
  return `${printable(JSON.stringify({ ...event, at: new Date(event.at).toISOString() }))}\n`;
}

function toText({ at, reason, origin, message, text }: RejectedEvent): string {
  const lines = [`${new Date(at).toISOString()}  ${reason}  ${origin}`, `  ${message}`];
  return `${lines.map(printable).join('\n')}\n  ${excerpt(text, EXCERPT_LENGTH)}\n`;
}
