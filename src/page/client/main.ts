import 'uplot/dist/uPlot.min.css';
import './style.css';
import type { ExperimentView, Overview, PageData } from '../view.js';
import { element, fill } from './dom.js';
import { downloadButton } from './download.js';
import { showEvents } from './events-card.js';
import { linkTo, showExperimentList } from './experiment-list.js';
import { ExperimentPanel } from './experiment-panel.js';
import { liveFeed, savedFeed, TokenNeeded } from './feed.js';
import { formatInstant } from './time.js';
import { askForToken } from './token-form.js';

const POLL_MS = 1500;

const data = JSON.parse(document.getElementById('page-data')?.textContent ?? '') as PageData;
const feed = data.mode === 'saved' ? savedFeed(data) : liveFeed();

const connection = element('p', { class: 'connection', role: 'status' });
const banner = element('p', { class: 'banner', role: 'alert' });
const list = element('ul');
const panel = new ExperimentPanel(
  renderNow,
  data.mode === 'live' ? downloadButton(() => selected?.id) : null,
);
const events = element('section', { class: 'card' });
const layout = element(
  'div',
  { class: 'layout', hidden: '' },
  element('nav', { 'aria-label': 'Experiments' }, list),
  element('main', { class: 'stack' }, panel.node, events),
);
document.body.append(
  element('header', { class: 'top' }, element('h1', {}, 'switchwatch'), connection),
  banner,
  layout,
);

let overview = data.overview;
let selected: ExperimentView | undefined;

/** The experiment in the address; else the one already shown; else the most urgent. */
function select({ experiments }: Overview): ExperimentView | undefined {
  return (
    experiments.find(({ id }) => linkTo(id) === location.hash) ??
    experiments.find(({ id }) => id === selected?.id) ??
    experiments.at(0)
  );
}

async function render(): Promise<void> {
  if (overview === null) return;
  const experiment = (selected = select(overview));
  layout.hidden = false;
  layout.classList.toggle('single', overview.experiments.length === 1);
  panel.node.hidden = experiment === undefined;
  showEvents(events, overview);
  if (experiment === undefined)
    return fill(list, element('li', {}, 'No experiment is configured.'));
  document.title = `${experiment.id} · switchwatch`;
  showExperimentList(list, overview.experiments, experiment.id);
  panel.show(experiment, overview.now);
  panel.closerLook.showBreakdown(feed.breakdown(experiment, renderNow));
  const history = await feed.history(experiment, panel.closerLook.periodsShown);
  // The reader may have moved on while it loaded.
  if (history !== undefined && selected?.id === experiment.id) panel.showHistory(history);
}

function showConnection(state: 'live' | 'lost' | 'saved', text: string, problem = ''): void {
  document.body.dataset.connection = state;
  fill(connection, text);
  fill(banner, problem !== '' && problem);
}

async function refresh(): Promise<void> {
  try {
    overview = await feed.overview();
    await render().catch((error: unknown) => {
      // The history comes from the store, and the banner already says if that is failing.
      if (overview?.problem === null) throw error;
    });
    showConnection('live', 'Live', overview.problem ?? '');
  } catch (error) {
    if (error instanceof TokenNeeded) {
      layout.hidden = true;
      showConnection('saved', 'Locked');
      await askForToken(document.body);
      return refresh();
    }
    const age = overview === null ? '' : ` What you see is from ${formatInstant(overview.now)}.`;
    showConnection('lost', 'Disconnected', `The monitor is not answering.${age} Trying again.`);
  }
}

async function poll(): Promise<never> {
  for (;;) {
    if (!document.hidden) await refresh();
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}

/** A live page reports a failure at its next poll, and a saved one cannot fail. */
function renderNow(): void {
  render().catch(() => undefined);
}

addEventListener('hashchange', () => {
  renderNow();
  panel.heading.focus();
});
renderNow();
if (data.mode === 'live') void poll();
else showConnection('saved', `Report written ${formatInstant(data.overview.now)}`);
