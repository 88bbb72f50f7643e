/** Says where the stored cells are not what the configuration in force would make of the events. */
import { isDeepStrictEqual } from 'node:util';
import type { Check } from '../estimators/report.js';
import { hasSources } from '../events/mapping/sources.js';
import { quoteSome } from '../events/rejection.js';
import { FIELD_NAMES, type FieldName } from '../events/settings.js';
import type { Experiment } from '../experiment/experiment.js';
import { describeStretch, endOf, includedBetween, isIncluded } from '../experiment/life.js';
import { periodAt } from '../experiment/schedule.js';
import type { Gap, Missed, ReadSettings, Unreadable } from '../store/catalog.js';
import type { CellLayout } from '../store/layout.js';
import type { PeriodReader } from '../store/periods.js';

const PURGED =
  'The cells and estimates were purged. To build them again from the journal, take the experiment ' +
  'out of the configuration, reload, and put it back.';
const TIMING = ['first', 'washout', 'cooldown', 'assignmentLead'] as const;
const OUTCOME_FIELDS: readonly FieldName[] = ['metric', 'value', 'id'];

/** None where nothing is amiss, so that the report is then exactly that of `analyze`. */
export async function historyChecks(stored: PeriodReader, layout: CellLayout): Promise<Check[]> {
  const { experiment, generation, purged } = layout;
  const { gaps, missed, unreadable, reading } = generation;
  const lost = await Promise.all(missed.map((each) => describeMissed(stored, layout, each)));
  const lacking = gaps.flatMap((gap) => lackingOutcomes(experiment, gap));
  const misread = gaps.flatMap((gap) => unfollowedSettings(experiment, gap, reading));
  const unfollowed = [
    ...lacking,
    ...gaps.flatMap((gap) => lackingUnits(experiment, gap)),
    ...misread,
  ];
  const findings = [
    ...(purged ? [PURGED] : []),
    ...unreadable.flatMap((each) => describeUnreadable(experiment, each)),
    ...(unfollowed.length > 0 ? [`${unfollowed.join(' ')} ${CURE_FOR_GAPS}`] : []),
    ...lost.flat(),
  ];
  const warning = (id: string, sentences: readonly string[]): Check[] =>
    sentences.length > 0
      ? [{ id, status: 'warning', message: [...new Set(sentences)].join(' ') }]
      : [];
  return [
    ...warning('history', findings),
    ...warning('outcome-history', lacking),
    ...warning('setting-history', misread),
  ];
}

const CURE_FOR_GAPS =
  'Those periods have events that are not in the journal, so they could not be rebuilt. Restore ' +
  'the setting, or leave them out with periods.exclude. Events without an id would count twice if sent again.';

/** The words for a span of periods; none if no estimate rests on any of them. */
function span({ periods }: Experiment, first: number, last: number): string[] {
  const [from, to] = [Math.max(first, periods.first), Math.min(last, endOf(periods) - 1)];
  if (includedBetween(periods, from, to + 1) === 0) return [];
  return [describeStretch(from, to + 1)];
}

function lackingOutcomes(experiment: Experiment, { first, last, reading }: Gap): string[] {
  const added = experiment.outcomes.filter((name) => !reading.outcomes.includes(name));
  if (added.length === 0) return [];
  return span(experiment, first, last).map(
    (periods) =>
      `${quoteSome(added)} may lack values in ${periods}, which sums and counts read as zero.`,
  );
}

function lackingUnits(experiment: Experiment, { first, last, reading }: Gap): string[] {
  const known = new Set(reading.units);
  const added = experiment.units.filter(
    ({ id, from = first, until = Infinity }) =>
      !known.has(id) &&
      span(experiment, Math.max(first, from), Math.min(last, until - 1)).length > 0,
  );
  return (added.length > 0 ? span(experiment, first, last) : []).map(
    (periods) =>
      `The units ${quoteSome(added.map(({ id }) => id))} may lack events in ${periods}. If those were rejected, run "switchwatch rejected --resend"; if the units joined later, give them a from.`,
  );
}

function unfollowedSettings(
  experiment: Experiment,
  gap: Gap,
  { how, periods }: ReadSettings,
): string[] {
  const { first, last, lastAssigned, reading } = gap;
  const fields = FIELD_NAMES.filter((name) => reading.how?.fields[name] !== how?.fields[name]);
  const sections = (['sources', 'input', 'arms', 'design'] as const).filter(
    (name) => !isDeepStrictEqual(reading.how?.[name], how?.[name]),
  );
  const timing = TIMING.filter((name) => reading.periods?.[name] !== periods?.[name]);
  const settings = [
    ...fields.map((name) => `fields.${name}`),
    ...timing.map((name) => `periods.${name}`),
    ...sections.map((name) => (name === 'sources' && !hasSources({ ...how }) ? 'fields' : name)),
  ];
  const onlyOutcomes =
    sections.length === 0 && fields.every((name) => OUTCOME_FIELDS.includes(name));
  return (
    settings.length > 0
      ? span(experiment, first, onlyOutcomes ? last : Math.max(last, lastAssigned))
      : []
  ).map((periods) => `The change of ${settings.join(', ')} does not apply to ${periods}.`);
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
      ? 'as when their field or their arms were renamed, or they name no experiment and there are now several (a source with set: { experiment: ID } says whose they are)'
      : 'as when a producer renamed a field (two sources can read the old name and the new)';
  return [
    `${count} ${what} that counted in ${where} cannot be read under this configuration, ${cause}. ` +
      'Restore the setting before they leave the journal, or leave those periods out with periods.exclude.',
  ];
}

/** The span ends with the period in which events were taken again, as that one may have only some. */
async function describeMissed(
  stored: PeriodReader,
  layout: CellLayout,
  { from, at }: Missed,
): Promise<string[]> {
  const { experiment } = layout;
  const { first } = experiment.periods;
  // A period that began after the last missed record has lost nothing.
  const begun = periodAt(experiment.periods, at) ?? Infinity;
  // A late event may open a period within the span, but a new experiment may be sent its history.
  const resumed = await (from === null
    ? stored.firstOpened(layout, first, 'period')
    : stored.firstOpened(layout, from + 1, 'opened_at'));
  if (from === null && (resumed ?? first) === first) return [];
  const why =
    from === null ? 'before the experiment was configured' : 'while the experiment took none';
  return span(experiment, from ?? first, Math.min(resumed ?? from ?? first, begun)).map(
    (periods) =>
      `Events of ${periods} may have come ${why}, and are not in the journal. Leave those periods out with periods.exclude.`,
  );
}
