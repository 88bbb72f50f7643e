import { type Command, Option } from 'commander';
import { examples, integerOption, numberOption } from './options.js';
import type { SimulateOptions } from './simulate/run.js';

export function registerSimulate(program: Command): void {
  const fraction = numberOption(-1, 10);
  program
    .command('simulate')
    .summary('write seeded events with a known true effect, to a file or to Kafka')
    .description(
      'Write the events of a seeded marketplace, and report its true effect on standard error.\n' +
        'Effects are fractions of every metric: 0.05 is +5%. With none given, the direct effect ' +
        'is 0.05 and the spillover -0.15; with any given, the others are 0.\n' +
        'With more than two arms they are those of the last, and rise evenly from control to it.',
    )
    .option('-c, --config <file>', "simulate this file's experiments, not the built-in one")
    .option('--experiment <id>', 'simulate this experiment alone')
    .addOption(
      new Option('--zones <count>', 'the size of the built-in marketplace')
        .argParser(integerOption(1, 100_000))
        .default(40)
        .conflicts('config'),
    )
    .option(
      '--periods <count>',
      'how many (default: periods.count, else 336, or no end if live)',
      integerOption(1, 1e9),
    )
    .option('--orders <mean>', 'orders in an average zone and period', numberOption(0, 1e6), 20)
    .option('--direct <fraction>', "the effect of a zone's own arm", fraction)
    .option('--spillover <fraction>', 'the effect of having every neighbour treated', fraction)
    .option('--carryover <fraction>', "the effect of a zone's own earlier arms", fraction)
    .option('--seed <number>', 'the same seed gives the same events', integerOption(), 1)
    .option(
      '-o, --output <file>',
      'a JSON Lines file, gzipped if named .gz (default: standard output)',
    )
    .addOption(
      new Option(
        '--kafka [brokers]',
        "send to these comma-separated brokers, or to the configuration's",
      ).conflicts('output'),
    )
    .option('--live', 'begin at the current period, and send events as their time comes')
    .addOption(
      new Option('--backfill <count>', 'be live, but first send this many past periods')
        .argParser(integerOption(0, 1e9))
        .implies({ live: true }),
    )
    .addOption(
      new Option(
        '--write-config <file>',
        'write the configuration that reads these events',
      ).conflicts('config'),
    )
    .option('--truth <file>', "write each period's true effect, as JSON")
    .addHelpText(
      'after',
      examples([
        'switchwatch simulate --output events.jsonl --write-config simulated.yaml',
        'switchwatch simulate --config switchwatch.yaml --direct 0.03 > events.jsonl',
        'switchwatch simulate --kafka localhost:9092 --backfill 200 --write-config live.yaml',
      ]),
    )
    .action(async (options: SimulateOptions) => {
      const { simulate } = await import('./simulate/run.js');
      await simulate(options);
    });
}
