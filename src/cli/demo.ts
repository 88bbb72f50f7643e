import type { Command } from 'commander';
import type { DemoOptions } from './demo/run.js';
import { examples, integerOption, numberOption } from './options.js';
import { stopSignal } from './stop-signal.js';

export function registerDemo(program: Command): void {
  program
    .command('demo')
    .summary('watch three simulated experiments, live, with nothing else installed')
    .description(
      'Play two weeks of a simulated marketplace through the monitor, and print its decisions ' +
        'and the planted truth. The status page and /metrics are served until you interrupt.',
    )
    .option(
      '--port <number>',
      'where to serve (default: 9464, or any free port if that is taken)',
      integerOption(0, 65_535),
    )
    .option(
      '--seconds <number>',
      'how long the two weeks take; 0 is as fast as possible',
      numberOption(0, 86_400),
      15,
    )
    .option('--seed <number>', 'the same seed gives the same marketplace', integerOption(), 1)
    .option('--exit', 'exit when the two weeks are over')
    .addHelpText(
      'after',
      examples(['switchwatch demo', 'switchwatch demo --seed 7 --seconds 0 --exit']),
    )
    .action(async (options: DemoOptions) => {
      const stopping = stopSignal();
      const { runDemo } = await import('./demo/run.js');
      await runDemo(options, stopping);
    });
}
