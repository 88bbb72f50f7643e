import type { ResultSummary, Verdict } from '../../estimators/report.js';
import type { ExperimentState } from '../../monitor/monitor.js';
import { STORY, STORY_CONFIDENCE, STORY_PERIODS, STORY_ZONES } from '../../simulation/story.js';
import { trueEffect, type Truth } from '../../simulation/truth.js';
import { formatChange, formatInterval, formatNumber, formatTable } from '../format.js';

const COLUMNS = ['truth', 'TEC', 'shrunk', 'average'];
const WIDTHS = [6, 6, 7, 8];
const ROWS_PER_HEADER = 24;

/** Tells the demo's story from what the monitor publishes. */
export class Narrator {
  /** By experiment, then by period. */
  private readonly truths: Truth[][] = STORY.map(() => []);
  private readonly verdicts = new Map<string, Verdict>();
  private readonly alarms = new Set<string>();

  constructor(private readonly say: (text: string) => void) {}

  introduce(url: string): void {
    this.say(`Status page: ${url}/\nMetrics:     ${url}/metrics\n`);
    this.say(
      `Three experiments switch ${STORY_ZONES} zones on and off, for ${STORY_PERIODS} simulated hours:`,
    );
    for (const { id, plot } of STORY) this.say(`  ${id} ${plot}.`);
    this.say(
      '\nEach row is the total effect on revenue per zone: the planted truth, the estimate from' +
        '\nthat hour alone (TEC), its shrinkage estimate, and the running average.',
    );
  }

  period(period: number, states: readonly ExperimentState[], truths: readonly Truth[]): void {
    if (period % ROWS_PER_HEADER === 0) {
      const width = cells(COLUMNS).length;
      this.say(
        `\n${row(
          '',
          STORY.map(({ id }) => ` ${id}`.padEnd(width)),
        )}`,
      );
      this.say(
        row(
          'hour',
          STORY.map(() => cells(COLUMNS)),
        ),
      );
    }
    const groups = states.map((state, index) => {
      this.truths[index].push(truths[index]);
      const latest = resultsOf(state).at(0)?.latest;
      const shown = latest?.period === period ? latest : undefined;
      const values = [
        trueEffect([truths[index]]),
        shown?.estimate,
        shown?.shrunk.estimate,
        shown?.running.estimate,
      ];
      return cells(
        values.map((value) => (typeof value === 'number' ? String(Math.round(value)) : '-')),
      );
    });
    this.say(row(String(period), groups));
    for (const state of states) this.announce(state);
  }

  conclude(states: readonly ExperimentState[]): void {
    const rows = states.flatMap((state, index) =>
      resultsOf(state).map(({ contrast, verdict, average, warmUp }) => [
        state.experiment.id,
        contrast,
        verdict,
        formatChange(average.relative.estimate),
        formatNumber(average.estimate),
        formatInterval(average.sequence),
        formatNumber(trueEffect(this.truths[index].slice(warmUp))),
      ]),
    );
    const header = [
      'experiment',
      'contrast',
      'verdict',
      'change',
      'estimate',
      `${100 * STORY_CONFIDENCE}% sequence`,
      'true total',
    ];
    this.say(`\n${formatTable([header, ...rows])}\n`);
    for (const state of states) this.say(`${state.experiment.id} ${moralOf(resultsOf(state))}`);
  }

  private announce(state: ExperimentState): void {
    for (const { contrast, verdict, recentHarm, average } of resultsOf(state)) {
      const name = `${state.experiment.id}, ${contrast}`;
      // The alarm is news where it goes against the verdict.
      if (recentHarm && verdict === 'benefit' && !this.alarms.has(name)) {
        this.alarms.add(name);
        this.say(`>>>> ${name}: recent harm, though the average so far is still a benefit`);
      }
      const isNews =
        verdict !== 'collecting' && (verdict !== 'inconclusive' || this.verdicts.has(name));
      if (!isNews || this.verdicts.get(name) === verdict) continue;
      this.verdicts.set(name, verdict);
      this.say(`>>>> ${name}: ${verdict}, with the effect in ${formatInterval(average.sequence)}`);
    }
  }
}

function resultsOf({ publication }: ExperimentState): readonly ResultSummary[] {
  return publication?.summary.results ?? [];
}

function moralOf([total, ...others]: readonly ResultSummary[]): string {
  if (total.verdict === 'benefit') {
    const broke = total.recentHarm
      ? `, until it breaks: recent harm, caught in hour ${total.recentHarm.period}`
      : '';
    return `helps, as was clear from hour ${total.verdictSince}${broke}.`;
  }
  if (total.verdict !== 'harm') return 'shows no clear effect.';
  const disguise = others.some(({ verdict }) => verdict === 'benefit')
    ? 'looks good unit by unit, but with its spillover it '
    : '';
  return `${disguise}does harm: caught in hour ${total.verdictSince}.`;
}

function cells(texts: readonly string[]): string {
  return texts.map((text, column) => text.padStart(WIDTHS[column])).join('');
}

function row(label: string, groups: readonly string[]): string {
  return [label.padStart(4), ...groups].join(' |').trimEnd();
}
