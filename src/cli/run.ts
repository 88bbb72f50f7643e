import { Option, type Command } from 'commander';
import { holdYoungGeneration } from './collector.js';
import { configOption, examples } from './options.js';
import { stopSignal, type Signals } from './stop-signal.js';

interface RunOptions {
  readonly config: string;
  readonly logLevel: string;
}

export function registerRun(program: Command): void {
  program
    .command('run')
    .description('run the monitor: read Kafka and HTTP, store, estimate and export')
    .addOption(configOption())
    .addOption(
      new Option('--log-level <level>', 'the least that is logged to standard error')
        .choices(['debug', 'info', 'warn', 'error'])
        .default('info')
        .env('SWITCHWATCH_LOG_LEVEL'),
    )
    .addHelpText(
      'after',
      '\nSIGHUP reloads the configuration. SIGTERM finishes the batch and exits.',
    )
    .addHelpText(
      'after',
      examples([
        'switchwatch run --config switchwatch.yaml',
        'switchwatch run --config switchwatch.yaml --log-level warn',
      ]),
    )
    .action(async ({ config, logLevel }: RunOptions) => {
      // First of all, as until they are heard these signals kill the process.
      const signals = hearSignals();
      holdYoungGeneration();
      const { serve } = await import('./serve.js');
      await serve(config, logLevel, signals);
    });
}

function hearSignals(): Signals {
  let missed = false;
  let hangUp = (): void => void (missed = true);
  process.on('SIGHUP', () => hangUp());
  return {
    stopping: stopSignal(),
    onHangUp(reload) {
      hangUp = reload;
      if (missed) reload();
    },
  };
}
