import type { Command } from 'commander';
import type { Config } from '../config/config.js';
import { quote } from '../events/rejection.js';
import { counted } from '../experiment/counted.js';
import { InputError } from '../experiment/input-error.js';
import type { Store } from '../store/store.js';
import { configOption, examples } from './options.js';
import { findListing, withStore } from './with-store.js';

export function registerPurge(program: Command): void {
  program
    .command('purge')
    .description('delete the cells and estimates of an ended or removed experiment')
    .addOption(configOption())
    .requiredOption('--experiment <id>', 'the experiment to delete')
    .addHelpText(
      'after',
      examples(['switchwatch purge --config switchwatch.yaml --experiment surge-pricing']),
    )
    .action((flags: { config: string; experiment: string }) =>
      withStore(flags.config, (store, config) => purgeExperiment(store, config, flags.experiment)),
    );
}

async function purgeExperiment(store: Store, config: Config, id: string): Promise<void> {
  const { purge, sweep } = await import('../store/purge.js');
  const { ledger } = store;
  const { hasMonitor } = await import('../store/open.js');
  const { configured, purged } = findListing(ledger.edition.catalog.listings, id);
  const inFile = config.experiments.find((experiment) => experiment.id === id);
  const monitored = configured && (await hasMonitor((await ledger.look()).db, config.store));
  const inForce = monitored ? await store.definition(id) : null;

  const { hasEnded } = await import('../experiment/ending.js');
  const { published } = await store.publications.current(id);
  const lastPeriod = published?.publication.summary.lastPeriod ?? null;
  for (const [experiment, advice] of [
    [inFile, 'Give it a periods.end that has passed, or take it out of the configuration.'],
    [inForce, 'The monitor has not loaded this file: reload it first.'],
  ] as const) {
    // An experiment may well run on past periods.count.
    const hasEnd = typeof experiment?.periods.end === 'number';
    if (
      experiment &&
      !(hasEnd && (purged !== undefined || hasEnded(experiment, lastPeriod, Date.now())))
    ) {
      throw new InputError(`Experiment ${quote(id)} is still running. ${advice}`);
    }
  }

  // With no monitor to do it, the file is put in force here, or its next start would undo the purge.
  if (configured && !monitored) await store.register(config);
  await ledger.change((locked) => purge(locked, findListing(locked.edition.catalog.listings, id)));
  while (await ledger.change(sweep));
  const { head, horizon } = (await ledger.look()).state;
  console.log(`Deleted the cells and estimates of ${quote(id)}.`);
  if (head === horizon) return;
  console.log(
    `The journal, which all experiments share, still has ${counted(head - horizon, 'event')}. ` +
      'They go as store.keepEvents and store.keepBytes say.',
  );
}
