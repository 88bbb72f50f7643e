import type { ExperimentView } from '../view.js';
import { DECISION_TONES, decisionBadge, element, factList, fill } from './dom.js';

/** The decision and its reason, how far the experiment has come, and what limits its data. */
export function showDecision(card: HTMLElement, experiment: ExperimentView): void {
  const { decision, title, reason, arms, progress, rebuilding, excluded, skipped } = experiment;
  const overdue = experiment.overdue
    ? 'The next period is overdue. Have its events stopped?'
    : null;
  card.dataset.tone = DECISION_TONES[decision];
  fill(
    card,
    element('h3', { class: `title ${DECISION_TONES[decision]}` }, title),
    arms.length === 0
      ? element('p', { class: 'reason' }, reason)
      : element(
          'ul',
          { class: 'checks arms' },
          ...arms.map((each) =>
            element(
              'li',
              {},
              decisionBadge(each.decision),
              element('b', {}, each.arm),
              element('span', {}, each.reason),
            ),
          ),
        ),
    ...progress.outlook.map((sentence) => element('p', { class: 'explanation' }, sentence)),
    ...[rebuilding, overdue, skipped].map(
      (text) => text !== null && element('p', { class: 'notice mild' }, text),
    ),
    progress.share !== null &&
      element('progress', { value: String(progress.share), 'aria-label': 'Progress' }),
    factList(progress.facts),
    ...excluded.map((stretch) =>
      element('p', { class: 'subject' }, element('i', { class: 'swatch excluded' }), stretch),
    ),
  );
}
