/** Says where the stored cells are not what the configuration in force would make of the events. */
import { isDeepStrictEqual } from 'node:util';
import type { Check } from '../estimators/report.js';
import { quoteSome } from '../events/rejection.js';
import { FIELD_NAMES, type FieldName } from '../events/settings.js';
import type { Experiment } from '../experiment/experiment.js';
import { endOf, includedBetween, isIncluded } from '../experiment/life.js';
import { startOf } from '../experiment/schedule.js';
import type { Gap, Missed, Reading, Unreadable } from '../store/catalog.js';
import type { Layout } from '../store/layout.js';
import type { Periods } from '../store/periods.js';

const PURGED =
  'The cells and estimates were purged. To build them again from the journal, take the experiment ' +
  'out of the configuration, reload, and put it back.';
const OUTCOME_FIELDS: readonly FieldName[] = ['metric', 'value', 'id'];

/** None where nothing is amiss, so that the report is then exactly that of `analyze`. */
export async function historyChecks(stored: Periods, layout: Layout): Promise<Check[]> {
  const { experiment, generation, purged } = layout;
  const { gaps, missed, unreadable, reading } = generation;
  const firstStored =
    missed.length > 0 ? await stored.firstFrom(layout, experiment.periods.first) : null;
  const lacking = gaps.flatMap((gap) => lackingOutcomes(experiment, gap));
  const unfollowed = [
    ...lacking,
    ...gaps.flatMap((gap) => unfollowedChanges(experiment, gap, reading)),
  ];
  const findings = [
    ...(purged ? [PURGED] : []),
    ...unreadable.flatMap((each) => describeUnreadable(experiment, each)),
    ...(unfollowed.length > 0 ? [`${unfollowed.join(' ')} ${CURE_FOR_GAPS}`] : []),
    ...missed.flatMap((each) => describeMissed(experiment, each, firstStored)),
  ];
  const warning = (id: string, sentences: readonly string[]): Check[] =>
    sentences.length > 0
      ? [{ id, status: 'warning', message: [...new Set(sentences)].join(' ') }]
      : [];
  return [...warning('history', findings), ...warning('outcome-history', lacking)];
}

const CURE_FOR_GAPS =
  'Those periods have events that are not in the journal, so they could not be rebuilt. Restore ' +
  'the setting, or leave them out with periods.exclude. Events without an id would count twice if sent again.';

/** The words for a span of periods; none if no estimate rests on any of them. */
function span({ periods }: Experiment, first: number, last: number): string[] {
  const [from, to] = [Math.max(first, periods.first), Math.min(last, endOf(periods) - 1)];
  if (includedBetween(periods, from, to + 1) === 0) return [];
  return [from === to ? `period ${from}` : `periods ${from} to ${to}`];
}

function lackingOutcomes(experiment: Experiment, { first, last, reading }: Gap): string[] {
  const added = experiment.outcomes.filter((name) => !reading.outcomes.includes(name));
  if (added.length === 0) return [];
  return span(experiment, first, last).map(
    (periods) =>
      `${quoteSome(added)} may lack values in ${periods}, which sums and counts read as zero.`,
  );
}

function unfollowedChanges(experiment: Experiment, gap: Gap, { how }: Reading): string[] {
  const { first, last, lastAssigned, reading } = gap;
  const known = new Set(reading.units);
  const added = experiment.units.filter(
    ({ id, from = first, until = Infinity }) =>
      !known.has(id) &&
      span(experiment, Math.max(first, from), Math.min(last, until - 1)).length > 0,
  );
  const fields = FIELD_NAMES.filter((name) => reading.how?.fields[name] !== how?.fields[name]);
  const sections = (['input', 'arms'] as const).filter(
    (name) => !isDeepStrictEqual(reading.how?.[name], how?.[name]),
  );
  const settings = [...fields.map((name) => `fields.${name}`), ...sections];
  const onlyOutcomes =
    sections.length === 0 && fields.every((name) => OUTCOME_FIELDS.includes(name));
  return [
    ...(added.length > 0 ? span(experiment, first, last) : []).map(
      (periods) =>
        `The units ${quoteSome(added.map(({ id }) => id))} may lack events in ${periods}; if they joined later, give them a from.`,
    ),
    ...(settings.length > 0
      ? span(experiment, first, onlyOutcomes ? last : Math.max(last, lastAssigned))
      : []
    ).map((periods) => `The change of ${settings.join(', ')} does not apply to ${periods}.`),
  ];
}

function describeUnreadable(experiment: Experiment, { metric, periods }: Unreadable): string[] {
  const included = periods.filter(
    ([period]) => period >= experiment.periods.first && isIncluded(experiment.periods, period),
  );
  if (included.length === 0) return [];
  const count = included.reduce((sum, [, , lost]) => sum + lost, 0).toLocaleString('en');
  const what = metric === null ? 'assignments' : `values of ${metric}`;
  const [where] = span(experiment, included[0][0], included[included.length - 1][0]);
  const cause =
    metric === null
      ? 'as when their field or their arms were renamed, or they name no experiment and there are now several'
      : 'as when a producer renamed a field';
  return [
    `${count} ${what} that counted in ${where} cannot be read under this configuration, ${cause}. ` +
      'They are still in the journal: restore the setting, or leave those periods out with periods.exclude.',
  ];
}

function describeMissed(
  experiment: Experiment,
  { from, at }: Missed,
  firstStored: number | null,
): string[] {
  const { first } = experiment.periods;
  // A period that began after the last missed record has lost nothing.
  if ((startOf(experiment, from ?? first) ?? -Infinity) > at) return [];
  const cure = 'Leave the periods that lack them out with periods.exclude.';
  if (from !== null) {
    return span(experiment, from, from).map(
      (period) =>
        `Events from ${period} on went by while the experiment took none, and some are not in the journal. ${cure}`,
    );
  }
  return span(experiment, first, (firstStored ?? first) - 1).map(
    (periods) =>
      `Any events of ${periods} came before the experiment was configured, and are not in the journal. ${cure}`,
  );
}
