import type { Command } from 'commander';
import { configOption, examples } from './options.js';

interface CheckOptions {
  readonly config: string;
  readonly json?: boolean;
}

export function registerCheck(program: Command): void {
  program
    .command('check')
    .description('validate a configuration, and say whether its contrasts can be estimated')
    .addOption(configOption())
    .option('--json', 'print the figures as JSON')
    .addHelpText(
      'after',
      examples([
        'switchwatch check --config switchwatch.yaml',
        'switchwatch check --config switchwatch.yaml --json',
      ]),
    )
    .action(async (options: CheckOptions) => {
      const { loadConfig } = await import('../config/load.js');
      const { diagnose } = await import('../estimators/diagnosis.js');
      const { describeDesign } = await import('./check-text.js');
      const { experiments } = await loadConfig(options.config);
      if (options.json) {
        const entries = experiments.map((experiment) => ({
          id: experiment.id,
          units: experiment.units.length,
          contrasts: diagnose(experiment),
        }));
        console.log(JSON.stringify({ experiments: entries }, null, 2));
        return;
      }
      console.log('The configuration is valid.');
      for (const experiment of experiments) {
        console.log(`\n${describeDesign(experiment, diagnose(experiment))}`);
      }
    });
}
