import type { Command } from 'commander';
import { InputError } from '../experiment/input-error.js';
import type { Plan } from '../simulation/planning/plan.js';
import { configOption, examples, integerOption, numberOption } from './options.js';
import type { PlanFlags } from './plan/flags.js';
import { startProgress } from './progress.js';

export function registerPlan(program: Command): void {
  program
    .command('plan')
    .summary('from past outcomes: the effect that can be detected, and how soon')
    .description(
      'Rerun the experiment many times on past outcomes, with new assignments and a planted ' +
        'effect, and report what can be detected, and how soon, for several values of hold. ' +
        'With --search, compare whole designs, and print the best as configuration.',
    )
    .argument('<history...>', 'files of past outcomes, as analyze reads them; - is standard input')
    .addOption(configOption())
    .option('--experiment <id>', 'plan this experiment alone')
    .option('--search', 'compare coins, clusters, blocks and holds, and print the best design')
    .option(
      '--clusters <file>',
      'with --search: a new file for the clusters (default: ID-clusters.csv, by the configuration)',
    )
    .option(
      '--hold <list>',
      'the values of hold to compare, such as 1,3,6',
      listOf(integerOption(1, 1e6)),
    )
    .option(
      '--effect <list>',
      'effects to try too, as fractions of the baseline: 0.02 is 2%',
      listOf(numberOption(0, 100)),
    )
    .option(
      '--periods <count>',
      'the length (default: periods.count, or else that of the history)',
      integerOption(10, 1e9),
    )
    .option(
      '--power <share>',
      'how often a detectable effect is detected',
      numberOption(0.5, 0.99),
      0.8,
    )
    .option(
      '--runs <count>',
      'reruns for each figure; more are slower and steadier (default: 40 to 200, by size)',
      integerOption(10, 100_000),
    )
    .option('--seed <number>', 'the same seed gives the same plan', integerOption(), 1)
    .option('--json', 'print JSON')
    .addHelpText(
      'after',
      examples([
        'switchwatch plan --config switchwatch.yaml last-month.csv',
        'switchwatch plan --config switchwatch.yaml --hold 1,3,6 --effect 0.02,0.05 last-month.csv',
        'switchwatch plan --config switchwatch.yaml --search last-month.csv',
      ]),
    )
    .action(plan);
}

/** Takes a list with commas, and the option more than once. */
function listOf(parse: (text: string) => number): (text: string, earlier?: number[]) => number[] {
  return (text, earlier = []) => [
    ...new Set([...earlier, ...text.split(',').map((each) => parse(each))]),
  ];
}

async function plan(paths: string[], options: PlanFlags): Promise<void> {
  if (options.search) return (await import('./plan/search.js')).runSearch(paths, options);
  if (options.clusters !== undefined) throw new InputError('--clusters needs --search.');
  const { loadConfig } = await import('../config/load.js');
  const { planExperiment } = await import('../simulation/planning/plan.js');
  const { withWorkers } = await import('../simulation/planning/worker.js');
  const { chooseExperiments } = await import('./choose-experiments.js');
  const { foldEventFiles } = await import('./event-files.js');
  const { planText } = await import('./plan-text.js');

  const config = await loadConfig(options.config);
  const chosen = chooseExperiments(config, options.experiment);
  const folded = await foldEventFiles(config, paths);
  const records = folded.experiments.filter(({ experiment }) => chosen.includes(experiment));
  const plans: Plan[] = [];
  for (const { experiment, cells } of records) {
    const progress = startProgress(`Planning ${experiment.id}`);
    const planning = withWorkers((delegate) =>
      planExperiment(experiment, cells, {
        ...options,
        holds: options.hold,
        effects: options.effect,
        onProgress: (done, total) => progress.update(done, total),
        delegate,
      }),
    );
    plans.push(await planning.finally(() => progress.stop()));
  }
  const text = options.json
    ? JSON.stringify({ experiments: plans }, null, 2)
    : plans.map((each, index) => planText(records[index].experiment, each)).join('\n\n');
  process.stdout.write(`${text}\n`);
}
