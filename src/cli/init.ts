import { InvalidArgumentError, type Command } from 'commander';
import type { Answer } from '../draft/inquiry.js';
import type { InitOptions } from './init/options.js';
import { examples, integerOption } from './options.js';

function addAnswer(text: string, earlier: readonly Answer[] = []): Answer[] {
  const [, key, value] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (key === undefined)
    throw new InvalidArgumentError('Expected KEY=VALUE, such as periods.length=30m.');
  return [...earlier, [key.trim(), value.trim()]];
}

export function registerInit(program: Command): void {
  program
    .command('init')
    .description(
      'draft a configuration from events in a file or in Kafka, and ask what they do not show',
    )
    .argument('[file]', 'a table, JSON Lines or Parquet; - is standard input')
    .option('-o, --output <file>', 'write the draft to this file, not to standard output')
    .option('--force', 'overwrite the output if it exists')
    .option(
      '-a, --answer <key=value>',
      'answer a question or correct a guess; may be repeated',
      addAnswer,
    )
    .option('--no-prompt', 'leave keys open rather than ask on a terminal')
    .option('--kafka <brokers>', 'draft from these brokers, separated by commas')
    .option('--topics <topics...>', 'the topics to sample')
    .option('--schema-registry <url>', 'the registry of Avro, Protobuf and JSON Schema records')
    .option(
      '--login <file>',
      "a configuration whose kafka section has ssl, sasl or a registry's login",
    )
    .option(
      '--sample <count>',
      'the most records to read from a topic',
      integerOption(1, 1_000_000),
      50_000,
    )
    .addHelpText(
      'after',
      examples([
        'switchwatch init orders.csv > switchwatch.yaml',
        'switchwatch init events.jsonl.gz --output switchwatch.yaml',
        'switchwatch init orders.csv --answer periods.length=30m --answer arms.control=flat',
        'switchwatch init --kafka localhost:9092 --topics flags,orders --output switchwatch.yaml',
      ]),
    )
    .action(async (file: string | undefined, options: InitOptions) => {
      const { writeDraft } = await import('./init/run.js');
      await writeDraft(file, options);
    });
}
