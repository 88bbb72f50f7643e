import { formatCount } from '../format.js';
import type { ExperimentView, PageHistory } from '../view.js';
import { AssignmentMapView } from './assignment-map.js';
import { ChecksCard } from './checks-card.js';
import { CloserLook } from './closer-look.js';
import { showDecision } from './decision-card.js';
import { element, fill } from './dom.js';
import { showTable } from './results-table.js';
import { formatAge } from './time.js';

/** The selected experiment. Its focusable parts outlive updates, so the keyboard keeps its place. */
export class ExperimentPanel {
  readonly heading = element('h2', { tabindex: '-1' });
  readonly closerLook: CloserLook;
  readonly node: HTMLElement;
  private readonly about = element('p', { class: 'about' });
  private readonly decision = element('section', {
    class: 'card decision',
    'aria-label': 'Decision',
  });
  private readonly shipping = element('section', { class: 'card' });
  private readonly others = element('section', { class: 'card' });
  private readonly empty = emptyState();
  private readonly checks = new ChecksCard();
  private readonly map = new AssignmentMapView();
  private shown: ExperimentView | null = null;

  /** `onWindow` hears that the reader has chosen other periods. `action` stands beside the heading. */
  constructor(onWindow: () => void, action: HTMLElement | null) {
    this.closerLook = new CloserLook(onWindow);
    this.node = element(
      'article',
      { class: 'stack' },
      element('header', { class: 'heading' }, element('div', {}, this.heading, this.about), action),
      this.decision,
      this.empty,
      this.shipping,
      this.checks.node,
      this.others,
      this.closerLook.node,
      this.map.node,
    );
  }

  show(experiment: ExperimentView, now: number): void {
    const { id, design, lastPeriod, publishedAt, revisions } = experiment;
    if (id !== this.shown?.id || lastPeriod === null) this.map.node.hidden = true;
    this.shown = experiment;
    const about = [
      design,
      publishedAt !== null && `published ${formatAge(now - publishedAt)}`,
      revisions > 0 && `history revised ${formatCount(revisions, 'time')} by late events`,
    ];
    fill(this.heading, id);
    fill(this.about, about.filter(Boolean).join(' · '));
    showDecision(this.decision, experiment);
    this.empty.hidden = lastPeriod !== null;
    showTable(this.shipping, experiment.shipping, 'notice');
    showTable(this.others, experiment.others, 'subject note');
    this.checks.show(experiment);
    this.closerLook.show(experiment);
  }

  showHistory(history: PageHistory): void {
    this.closerLook.showHistory(history);
    this.map.node.hidden = this.shown?.lastPeriod === null;
    this.map.show(history);
  }
}

function emptyState(): HTMLElement {
  return element(
    'section',
    { class: 'card empty' },
    element('h3', { class: 'headline' }, 'Nothing to show yet'),
    element(
      'p',
      { class: 'explanation' },
      'Results appear once a period with assignments and outcomes has ended. If you have sent some, look under Events for any that were rejected.',
    ),
  );
}
