import { type Command, Option } from 'commander';
import { configOption, examples, integerOption } from './options.js';
import type { ScheduleFlags } from './schedule/run.js';

export function registerSchedule(program: Command): void {
  program
    .command('schedule')
    .summary('draw the assignments of the declared design, as events')
    .description(
      'Draw the assignments of the declared design, as events that the monitor reads.\n' +
        'The same seed gives a period the same arms in every run. Keep it secret, and never ' +
        'change it while an experiment runs.',
    )
    .addOption(configOption())
    .addOption(
      new Option('--seed <text>', 'the secret, such as from `openssl rand -hex 32`').env(
        'SWITCHWATCH_SEED',
      ),
    )
    .option('--experiment <id>', 'only this experiment')
    .option('--from <place>', "a period's number, a time, or now (default: the first period)")
    .option('--until <place>', 'where to stop, not included (default: the planned end)')
    .addOption(
      new Option('--periods <count>', 'how many periods, in place of --until')
        .argParser(integerOption(1, 1e9))
        .conflicts('until'),
    )
    .addOption(
      new Option('--format <format>', 'by default csv for a file so named, else jsonl').choices([
        'jsonl',
        'csv',
      ]),
    )
    .option('-o, --output <file>', 'a file, gzipped if named .gz (default: standard output)')
    .addOption(
      new Option('--kafka', "send to the configuration's brokers").conflicts(['output', 'format']),
    )
    .option('--topic <topic>', 'the topic that the events are for, where several could be')
    .option(
      '--source <number>',
      'the source that is to read them, counted from 1, where several could',
      integerOption(1),
    )
    .addHelpText(
      'after',
      examples([
        'export SWITCHWATCH_SEED=$(openssl rand -hex 32)   # once, and keep it',
        'switchwatch schedule --config switchwatch.yaml --output assignments.csv',
        'switchwatch schedule --config switchwatch.yaml --from 2026-03-02 --until 2026-03-09',
        'switchwatch schedule --config switchwatch.yaml --from now --periods 2 --kafka',
      ]),
    )
    .action(async (flags: ScheduleFlags) => {
      const { schedule } = await import('./schedule/run.js');
      await schedule(flags);
    });
}
