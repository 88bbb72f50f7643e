import type { Check } from '../../estimators/report.js';
import { formatCount } from '../format.js';
import type { Badge, ExperimentView } from '../view.js';
import { badge, element, fill } from './dom.js';

const BADGES: Record<Check['status'] | 'untested', Badge> = {
  ok: { label: 'OK', tone: 'good' },
  warning: { label: 'Warning', tone: 'caution' },
  failed: { label: 'Failed', tone: 'bad' },
  untested: { label: 'Not tested', tone: 'neutral' },
};

/** Those that call for a look are listed, and the others fold away. */
export class ChecksCard {
  private readonly troubled = element('ul', { class: 'checks' });
  private readonly count = element('summary');
  private readonly folded = element('ul', { class: 'checks' });
  private readonly fold = element('details', {}, this.count, this.folded);
  readonly node = element(
    'section',
    { class: 'card' },
    element('h3', {}, 'Checks'),
    this.troubled,
    this.fold,
  );

  show({ troubled, passed, untested }: ExperimentView): void {
    this.fold.hidden = passed.length + untested.length === 0;
    this.node.hidden = troubled.length === 0 && this.fold.hidden;
    fill(this.troubled, ...troubled.map((check) => entry(check)));
    const notTested = untested.length > 0 ? `, ${formatCount(untested.length)} not tested` : '';
    fill(this.count, `${formatCount(passed.length, 'check')} passed${notTested}`);
    fill(
      this.folded,
      ...passed.map((check) => entry(check)),
      ...untested.map((check) => entry(check, BADGES.untested)),
    );
  }
}

function entry({ id, status, message }: Check, shown = BADGES[status]): HTMLElement {
  return element('li', {}, badge(shown), element('b', {}, id), element('span', {}, message));
}
