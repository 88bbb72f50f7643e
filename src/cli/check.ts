import type { Command } from 'commander';
import type { CheckOptions } from './check/options.js';
import { configOption, examples, integerOption } from './options.js';

export function registerCheck(program: Command): void {
  program
    .command('check')
    .description('validate a configuration, judge its design, and show how it reads sample events')
    .argument('[events...]', 'files of events to read with it; - is standard input')
    .addOption(configOption())
    .option('--kafka', 'read the latest records of its topics; commits no offsets')
    .option(
      '--sample <count>',
      'the most records to read from a topic',
      integerOption(1, 1_000_000),
      10_000,
    )
    .option('--show <count>', 'the events to show of each kind', integerOption(0, 1000), 2)
    .option('--json', 'print the figures as JSON')
    .addHelpText(
      'after',
      examples([
        'switchwatch check --config switchwatch.yaml',
        'switchwatch check --config switchwatch.yaml sample.jsonl',
        'switchwatch check --config switchwatch.yaml --kafka',
        'switchwatch check --config switchwatch.yaml --json',
      ]),
    )
    .action(async (paths: string[], options: CheckOptions) => {
      const { check } = await import('./check/run.js');
      await check(paths, options);
    });
}
