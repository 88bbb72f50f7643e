/** The signs that a configuration does not fit its events. */
import { hasSources, isVersioned, pathsOf, sourcesOf } from '../../events/mapping/sources.js';
import { quote, quoteSome } from '../../events/rejection.js';
import type { EventSettings } from '../../events/settings.js';
import { counted } from '../../experiment/counted.js';
import type { InspectedCounts, ExperimentCounts, Inspected } from './inspection.js';

/** Retries repeat far fewer events than this share. */
const MANY_REPEATS = 0.1;

/** The reasons for which only assignments are rejected, with the setting to blame. */
const OF_ASSIGNMENTS: Readonly<Record<string, string>> = {
  'before-start': 'periods.start and periods.first',
  'unknown-arm': 'arms',
};

export function totalEvents({ accepted, ignored, rejected }: InspectedCounts): number {
  return accepted + ignored + rejected;
}

/** Why the events are of no use under the configuration; null if they are of some. */
export function faultOf({ total, reasons, experiments }: Inspected): string | null {
  if (totalEvents(total) === 0) return 'There is no event to check.';
  if (total.accepted === 0) return 'No event is usable.';
  if (total.rejected > total.accepted) return 'More events are rejected than used.';
  // Outcomes alone are history, so a wrong start leaves most events usable.
  const cause = Object.keys(OF_ASSIGNMENTS).find((reason) => reason in reasons);
  const bare = experiments.find(({ assignments }) => !Object.values(assignments).some(Boolean));
  return cause && bare
    ? `Every assignment of ${bare.id} is rejected: check ${OF_ASSIGNMENTS[cause]}.`
    : null;
}

export function warningsOf(
  settings: EventSettings,
  inspected: Inspected,
  isKafka: boolean,
): string[] {
  const { total, reasons, duplicate } = inspected;
  const causes = Object.entries(reasons)
    .sort((a, b) => b[1] - a[1])
    .map(([reason, count]) => `${reason} ${count.toLocaleString('en')}`);

  const all = counted(totalEvents(total), 'event');
  return [
    total.rejected > 0 &&
      `rejected ${total.rejected.toLocaleString('en')} of ${all}: ${causes.join(', ')}.`,
    !sourcesOf(settings).some(isVersioned) &&
      duplicate > MANY_REPEATS * total.accepted &&
      `${duplicate.toLocaleString('en')} of ${all} are left out as repeats. Check fields.id: if events with one id are updates, add fields.version.`,
    ...sourceWarnings(settings, inspected, isKafka),
    ...inspected.experiments.flatMap(experimentWarnings),
  ].filter((warning) => warning !== false);
}

function sourceWarnings(
  settings: EventSettings,
  { sources }: Inspected,
  isKafka: boolean,
): string[] {
  return sourcesOf(settings).flatMap((source, index) => {
    const name = hasSources(settings) ? `source ${index + 1}` : 'fields';
    const counts = sources[index];
    const parts = pathsOf(settings.fields, source).filter((path) =>
      /^\$(key|headers|timestamp)/.test(path),
    );
    // A file may have a column of such a name.
    if (!isKafka && parts.length > 0 && counts.accepted === 0) {
      return `${name} reads ${quoteSome(parts)}, which only Kafka's records have: check with --kafka.`;
    }
    if (!hasSources(settings) || counts.accepted > 0) return [];
    if (totalEvents(counts) > 0)
      return `${name} matched ${counted(totalEvents(counts), 'event')}, and none was used.`;
    const shadow = sourcesOf(settings).findIndex(
      ({ where, topics, envelope }) =>
        where.length === 0 && !envelope && (!isKafka || topics === null),
    );
    const cause =
      shadow < 0 || shadow >= index
        ? ''
        : ` Source ${shadow + 1} comes first and has no where${isKafka || !source.topics ? '' : ', and a file has no topics'}.`;
    return `${name} matched no event.${cause}`;
  });
}

function experimentWarnings({ id, assignments, metrics }: ExperimentCounts): string[] {
  const arms = Object.keys(assignments);
  const [seen, unseen] = [true, false].map((is) =>
    arms.filter((arm) => assignments[arm] > 0 === is),
  );
  const warnings = metrics
    .filter(({ values }) => values === 0)
    .map((metric) =>
      metric.turnedAway > 0
        ? `no event passes the where of the metric ${quote(metric.id)}.`
        : `no event feeds the metric ${quote(metric.id)}: check its from.`,
    );
  if (seen.length === 0) warnings.unshift('no event is an assignment: check fields.treatment.');
  else if (unseen.length > 0) {
    const all = arms.length === 2 ? 'Both' : 'All';
    warnings.unshift(`every assignment is ${seen.join(' or ')}. ${all} arms must be sent.`);
  }
  return warnings.map((text) => `${id}: ${text}`);
}
