import type { Command } from 'commander';
import { examples } from './options.js';

export interface InitOptions {
  readonly output?: string;
  readonly force?: boolean;
}

export function registerInit(program: Command): void {
  program
    .command('init')
    .description('draft a configuration from a file of events, and say what was guessed')
    .argument('<file>', 'a table or JSON Lines; - is standard input')
    .option('-o, --output <file>', 'write the draft to this file, not to standard output')
    .option('--force', 'overwrite the output if it exists')
    .addHelpText(
      'after',
      examples([
        'switchwatch init orders.csv > switchwatch.yaml',
        'switchwatch init events.jsonl.gz --output switchwatch.yaml',
        'kcat -C -b localhost:9092 -t events -e | switchwatch init -',
      ]),
    )
    .action(async (file: string, options: InitOptions) => {
      const { writeDraft } = await import('./init-draft.js');
      await writeDraft(file, options);
    });
}
