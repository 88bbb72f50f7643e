/** Puts a configuration in force, and starts the rebuild that it needs. */
import type { Config } from '../config/config.js';
import { DEFAULT_RETENTION } from '../config/retention.js';
import { hasRival, rulesOf, type ExperimentRules, type Rules } from '../events/rules.js';
import { tidyName } from '../events/values/names.js';
import type { Experiment } from '../experiment/experiment.js';
import { outcomeName } from '../experiment/outcome.js';
import { digestOf, type InForce, type Listing } from './catalog.js';
import { addToCounters, Counts, readCounters } from './counters.js';
import { definitionOf, saveDefinition } from './definitions.js';
import { blankGeneration, duplicatesOf, succeed } from './generations.js';
import { forgetExperiment } from './purge.js';
import { withSlotsFor } from './slots.js';
import { saveCatalog, type Locked } from './state.js';

export function inForceOf(config: Config): InForce {
  const rules = rulesOf(config);
  const fingerprint = digestOf(rules);
  const { keepEvents, keepBytes } = { ...DEFAULT_RETENTION, ...config.store };
  const retention = { keepEvents, keepBytes };
  const configuration = digestOf([fingerprint, retention, config.experiments.map(definitionOf)]);
  return { configuration, rules, fingerprint, retention };
}

/**
 * Throws InputError for a change that carried cells cannot follow. With `rebuild`, every experiment
 * is built anew even if its rules are the same.
 */
export async function register(
  locked: Locked,
  config: Pick<Config, 'experiments'>,
  inForce: InForce,
  rebuild: boolean,
): Promise<void> {
  const { db, state, edition } = locked;
  const before = edition.catalog;
  if (!rebuild && before.inForce?.configuration === inForce.configuration) return;
  const newRules = rebuild || before.inForce?.fingerprint !== inForce.fingerprint;
  let { generations } = before;
  const newId = (experiment: string): string => `${experiment}#${++generations}`;
  const listings: Listing[] = [];
  const counts = new Counts();

  // The replay may find that their time has come, and then every experiment must take them.
  const everything = rebuild || (await readCounters(db)).get('rejected:future') > 0;
  const identities = identitiesOf(inForce.rules);
  for (const [index, experiment] of config.experiments.entries()) {
    const { id } = experiment;
    const rules = inForce.rules.experiments[index];
    const known = edition.listing(id);
    const definition = definitionOf(experiment);
    if (known?.definition !== definition) await saveDefinition(db, experiment);
    if (known?.configured === false) counts.addDuplicates(await duplicatesOf(db, known.current));

    let listing: Listing = {
      id,
      definition,
      configured: true,
      slots: withSlotsFor(known?.slots ?? { units: [], outcomes: [] }, rules),
      current: known?.current ?? (await blankGeneration(db, newId(id))),
      next: known?.next ?? null,
      purged: known?.purged === digestOf(rules.periods) ? known.purged : undefined,
    };
    if (newRules && listing.purged === undefined) {
      const wish = {
        ...identities[index],
        experiment: rules,
        rules: inForce.rules,
        rebuild: everything,
      };
      listing = { ...listing, ...(await succeed(locked, listing.current, wish, () => newId(id))) };
    }
    listings.push(withMetrics(listing, experiment));
  }

  const configured = new Set(listings.map(({ id }) => id));
  for (const listing of before.listings.filter(({ id }) => !configured.has(id))) {
    if (listing.purged !== undefined) {
      await forgetExperiment(db, listing.id);
      continue;
    }
    if (listing.configured) counts.addDuplicates(-(await duplicatesOf(db, listing.current)));
    const current = { ...listing.current, through: listing.current.through ?? state.head };
    listings.push({ ...listing, configured: false, current, next: null });
  }

  // Even where no cells change, the counts and the list of rejected events may.
  if (newRules) state.replayed = state.horizon < state.head ? state.horizon : null;
  await addToCounters(db, counts);
  const earlier = new Set([...(before.removed ?? []), ...before.listings.map(({ id }) => id)]);
  const removed = [...earlier].filter((id) => !configured.has(id));
  await saveCatalog(locked, { ...before, inForce, generations, listings, removed });
}

/** Each experiment's `fingerprint` and `context`, as a generation has them. */
function identitiesOf({
  experiments,
  fields,
  input,
  sources,
}: Rules): { fingerprint: string; context: string }[] {
  const alone = experiments.length === 1;
  // A shared event is the duplicate of the first experiment that takes it, so those before it matter.
  const lastTaker = new Map<string | null, string>();
  return experiments.map((experiment) => {
    const fingerprint = digestOf([
      fields,
      input,
      alone,
      experiment,
      sources,
      hasRival(experiment, experiments),
    ]);
    const units = alone ? [] : unitKeys(experiment);
    const context = digestOf([...new Set(units.flatMap((unit) => lastTaker.get(unit) ?? []))]);
    for (const unit of units) lastTaker.set(unit, `${fingerprint} ${context}`);
    return { fingerprint, context };
  });
}

/** Null stands for the events that name no unit, which an experiment of one unit takes. */
function unitKeys({ units }: ExperimentRules): (string | null)[] {
  return [...units.map(({ id }) => tidyName(id)), ...(units.length === 1 ? [null] : [])];
}

/** Notes on the newest generation which outcome each metric reads. */
function withMetrics(listing: Listing, experiment: Experiment): Listing {
  const metrics = experiment.metrics.flatMap((metric) =>
    metric.kind === 'ratio' ? [] : [[metric.id, outcomeName(metric), metric.from] as const],
  );
  return listing.next
    ? { ...listing, next: { ...listing.next, metrics } }
    : { ...listing, current: { ...listing.current, metrics } };
}
