/** A rejected event belongs to no period and no experiment, so this check is laid over every summary. */
import { percent } from '../estimators/checks/wording.js';
import { withDecision } from '../estimators/decision/decide.js';
import type {
  Check,
  EventCounts,
  ExperimentReport,
  ExperimentSummary,
} from '../estimators/report.js';
import type { RejectionReason } from '../events/rejection.js';

/** Up to either of these, rejections are strays. */
const TOLERATED_SHARE = 0.01;
const TOLERATED_COUNT = 4;
/** An assignment from before the start takes nothing from any estimate. */
const HARMLESS: RejectionReason = 'before-start';
/** What becomes of the events of an experiment that is removed, which take nothing from the others. */
const ORPHANED: RejectionReason = 'unknown-experiment';

/** Assignments are a tiny share of events, and these are all that an experiment has. */
const UNADDRESSED: RejectionReason = 'ambiguous-experiment';

const SHOW = '"switchwatch check" on a sample, or "switchwatch rejected", shows why.';
const OTHER_NAMES = 'If producers name their fields differently, give each an entry in sources.';
const NOT_OURS = 'If they are not meant for it, have sources ignore them, with where.';
const CURES: Partial<Record<string, string>> = {
  tombstone: 'If they follow the deletions of a change stream, give its source envelope: debezium.',
  'no-content': `${OTHER_NAMES} Events of other kinds are ignored once sources says which are yours. If a value of 0 is left out, give its metric default: 0.`,
  'missing-unit': `Name the field in fields.unit. ${OTHER_NAMES}`,
  'missing-time': `Name the field in fields.timestamp. ${OTHER_NAMES}`,
  'missing-value': 'If an empty value stands for 0, give its metric default: 0.',
  'missing-id': 'Name the key in fields.id.',
  'ambiguous-experiment': 'Give their source set: { experiment: ID }.',
  'unknown-experiment': `Check the experiment's id. ${NOT_OURS}`,
  'unknown-unit': `Add the units to the experiment. ${NOT_OURS}`,
  'unknown-metric': `Check the metric's from. ${NOT_OURS}`,
  'unknown-arm': 'Name the arms under arms.',
  'bad-period': "If the events' period is not the experiment's, set fields.period: false.",
  'bad-value': `${SHOW} If the values are decimals that Debezium wrote as base64, set its decimal.handling.mode to string.`,
  'ambiguous-value': 'Set input.decimal.',
  'ambiguous-timestamp': 'Set input.dateOrder or input.repeatedHour.',
  'no-clock': 'Set periods.start and periods.length.',
} satisfies Partial<Record<RejectionReason, string>>;

function rejectedCheck(
  { accepted, duplicate, rejected }: EventCounts,
  removed: readonly string[],
): Check {
  const id = 'rejected-events';
  const orphans = removed.length > 0 ? (rejected[ORPHANED] ?? 0) : 0;
  const reasons = Object.entries(rejected)
    .filter(([reason]) => reason !== HARMLESS && !(reason === ORPHANED && orphans > 0))
    .sort(([a, many], [b, more]) => more - many || Number(a > b) - Number(a < b));
  const count = reasons.reduce((sum, [, each]) => sum + each, 0);
  const all = accepted + duplicate + count;
  const areMany = count > Math.max(TOLERATED_COUNT, TOLERATED_SHARE * all);
  const [reason, most] =
    (areMany
      ? reasons.at(0)
      : reasons.find(([each, some]) => each === UNADDRESSED && some > TOLERATED_COUNT)) ?? [];
  if (reason === undefined || most === undefined) {
    const apart =
      orphans > 0
        ? `, apart from ${orphans.toLocaleString('en')} that name an unknown or removed experiment`
        : '';
    return { id, status: 'ok', message: `Few events, if any, were rejected${apart}.` };
  }
  const cure = CURES[reason] ?? SHOW;
  return {
    id,
    status: 'warning',
    message: `${count.toLocaleString('en')} of ${all.toLocaleString('en')} events (${percent(count, all)}) were rejected, ${most < count ? most.toLocaleString('en') : 'all'} of them as ${reason}, so the estimates may lack a whole kind of event. ${cure}`,
  };
}

/** The decision is made again, as the check bears on it. */
export function withRejectedCheck<Summary extends ExperimentSummary | ExperimentReport>(
  summary: Summary,
  events: EventCounts,
  removed: readonly string[] = [],
): Summary {
  return withDecision({ ...summary, checks: [...summary.checks, rejectedCheck(events, removed)] });
}
