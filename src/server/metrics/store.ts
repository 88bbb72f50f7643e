/** The series about the journal, and the configuration in force. */
import { single, type MetricFamily } from './series.js';

export const STORE_SERIES: readonly MetricFamily[] = [
  single(
    'switchwatch_journal_events',
    'Events in the journal.',
    ({ health }) => health.journal.events,
  ),
  single(
    'switchwatch_journal_bytes',
    'The space that they take, which store.keepBytes bounds.',
    ({ health }) => health.journal.bytes,
  ),
  single(
    'switchwatch_config_outdated',
    '1 if another process has put another configuration in force.',
    ({ health }) => health.outdated,
  ),
];
