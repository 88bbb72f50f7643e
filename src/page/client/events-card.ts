import { formatCount } from '../format.js';
import type { Overview, RejectedView } from '../view.js';
import { element, fill } from './dom.js';
import { formatInstant } from './time.js';

export function showEvents(card: HTMLElement, { events, rejected }: Overview): void {
  card.hidden = events === null;
  if (events === null) return;
  const reasons = Object.entries(events.rejected).filter(([, count]) => count > 0);
  const total = reasons.reduce((sum, [, count]) => sum + count, 0);
  const byReason = reasons.map(([reason, count]) => `${reason} ${formatCount(count)}`).join(', ');
  fill(
    card,
    element('h3', {}, 'Events, across all experiments'),
    element(
      'p',
      { class: 'explanation' },
      `${formatCount(events.accepted)} accepted, ${formatCount(events.duplicate, 'repeat')} ignored, `,
      events.ignored ? `${formatCount(events.ignored)} for no running experiment, ` : '',
      total === 0 ? 'none rejected.' : `${formatCount(total)} rejected (${byReason}).`,
    ),
    rejected.length > 0 &&
      element('ul', { class: 'rejected', 'aria-label': 'Rejected events' }, ...rejected.map(entry)),
  );
}

function entry({ at, origin, reason, message, text }: RejectedView): HTMLElement {
  return element(
    'li',
    {},
    element('p', {}, element('b', {}, reason), ' ', element('bdi', {}, message)),
    text !== '' && element('code', {}, text),
    element(
      'p',
      { class: 'subject' },
      element('bdi', {}, origin),
      at !== undefined && ` · ${formatInstant(at)}`,
    ),
  );
}
