import type { Decision, ExperimentSummary } from '../../estimators/report.js';
import type { ExperimentState } from '../../monitor/monitor.js';
import { STORY, STORY_CONFIDENCE, STORY_PERIODS, STORY_ZONES } from '../../simulation/story.js';
import { trueEffect, type Truth } from '../../simulation/truth.js';
import { formatChange, formatInterval, formatFigure, formatTable } from '../format.js';

/** Tells the demo's story from what the monitor publishes. */
export class Narrator {
  /** Of the total effect: by experiment, then by period. */
  private readonly truths: Truth[][] = STORY.map(() => []);
  private readonly decisions = new Map<string, Decision>();

  constructor(private readonly say: (text: string) => void) {}

  introduce(url: string): void {
    this.say(`Status page: ${url}/\nMetrics:     ${url}/metrics\n`);
    this.say(
      `Three experiments switch ${STORY_ZONES} zones on and off, for ${STORY_PERIODS} simulated hours:`,
    );
    for (const { id, plot } of STORY) this.say(`  ${id} ${plot}.`);
    this.say('The monitor sees only the events. Its decisions, as they change:');
  }

  period(period: number, states: readonly ExperimentState[], truths: readonly Truth[]): void {
    truths.forEach((truth, index) => this.truths[index].push(truth));
    for (const { id, decision } of summariesOf(states)) {
      if (decision === (this.decisions.get(id) ?? 'continue')) continue;
      this.decisions.set(id, decision);
      this.say(`  hour ${String(period).padStart(3)}  ${id}: ${decision}`);
    }
  }

  conclude(states: readonly ExperimentState[]): void {
    const summaries = summariesOf(states);
    const rows = summaries.map(({ id, results: [{ verdict, average, warmUp }] }, index) => [
      id,
      formatFigure(trueEffect(this.truths[index].slice(warmUp))),
      formatFigure(average.estimate),
      formatInterval(average.sequence),
      formatChange(average.relative.estimate),
      verdict,
    ]);
    const range = `${100 * STORY_CONFIDENCE}% range`;
    const header = ['experiment', 'truth', 'estimate', range, 'change', 'verdict'];
    this.say('\nThe total effect on revenue per zone and hour, averaged over the whole run:');
    this.say(formatTable([header, ...rows]));
    for (const { id, results } of summaries) {
      for (const { average } of results.slice(1)) {
        const change = formatChange(average.relative.estimate);
        this.say(`Zone by zone, without its spillover, ${id} would have shown ${change}.`);
      }
    }
    const decisions = summaries.map(({ id, decision, reason }) => [id, decision, reason]);
    this.say(`\n${formatTable(decisions)}`);
  }
}

function summariesOf(states: readonly ExperimentState[]): ExperimentSummary[] {
  return states.flatMap(({ publication }) => publication?.summary ?? []);
}
