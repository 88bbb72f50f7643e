/** Counts what was made of some events, and keeps a few of each kind to show. */
import type { FoldedEvents } from '../../events/folding/cell-accumulator.js';
import { sourcesOf } from '../../events/mapping/sources.js';
import { Rejection } from '../../events/rejection.js';
import type { TracedPart } from '../../events/routing/trace.js';
import type { EventSettings } from '../../events/settings.js';
import { armIndexOf, armNamesOf } from '../../experiment/arms.js';
import { outcomeName } from '../../experiment/outcome.js';
import type { TracedEvent } from '../../sources/tracer.js';
import { exampleOf, type Example } from './example.js';

export interface InspectedCounts {
  /** Repeats included. */
  accepted: number;
  ignored: number;
  rejected: number;
}

export interface ExperimentCounts {
  readonly id: string;
  /** By the arms' names, with control last. */
  readonly assignments: Record<string, number>;
  /** A ratio reads no events of its own, and is left out. */
  readonly metrics: readonly MetricCounts[];
}

export interface MetricCounts {
  readonly id: string;
  values: number;
  /** Events that have its field, and fail its `where`. */
  turnedAway: number;
}

export interface Inspected {
  readonly total: InspectedCounts;
  /** Accepted events that repeat another. */
  readonly duplicate: number;
  readonly reasons: Readonly<Record<string, number>>;
  /** In the configuration's order. Without `sources`, there is one. */
  readonly sources: readonly InspectedCounts[];
  readonly unmatched: InspectedCounts;
  readonly experiments: readonly ExperimentCounts[];
  readonly examples: readonly Example[];
}

const none = (): InspectedCounts => ({ accepted: 0, ignored: 0, rejected: 0 });

export class Inspection {
  private readonly total = none();
  private readonly unmatched = none();
  private readonly sources: InspectedCounts[];
  private readonly reasons: Record<string, number> = {};
  private readonly experiments = new Map<
    string,
    ExperimentCounts & { arms: readonly string[]; byOutcome: Map<string, MetricCounts[]> }
  >();
  private readonly examples = new Map<string, Example[]>();

  constructor(
    private readonly settings: EventSettings,
    private readonly examplesOfAKind: number,
  ) {
    this.sources = sourcesOf(settings).map(none);
    for (const experiment of settings.experiments) {
      const { id, metrics: all } = experiment;
      const arms = armNamesOf(experiment);
      const assignments = Object.fromEntries([...arms.slice(1), arms[0]].map((name) => [name, 0]));
      const byOutcome = new Map<string, MetricCounts[]>();
      const metrics = all.flatMap((metric) => {
        if (metric.kind === 'ratio') return [];
        const counts = { id: metric.id, values: 0, turnedAway: 0 };
        byOutcome.set(outcomeName(metric), [...(byOutcome.get(outcomeName(metric)) ?? []), counts]);
        return counts;
      });
      this.experiments.set(id, {
        id,
        arms,
        assignments,
        metrics,
        byOutcome,
      });
    }
  }

  add(event: TracedEvent): void {
    const { source, result, parts, deleted } = event;
    const fate = result instanceof Rejection ? 'rejected' : result;
    this.total[fate]++;
    (source === null ? this.unmatched : this.sources[source])[fate]++;
    if (result instanceof Rejection)
      this.reasons[result.reason] = (this.reasons[result.reason] ?? 0) + 1;
    for (const part of parts) this.count(part);

    const shape =
      result instanceof Rejection
        ? result.reason
        : [...new Set(parts.map(({ kind }) => kind))].sort().join();
    const kind = `${fate} ${source} ${deleted} ${shape}`;
    const examples = this.examples.get(kind) ?? [];
    if (examples.length >= this.examplesOfAKind) return;
    const example = exampleOf(event, this.settings);
    // Two ignored events of one type teach no more than one.
    const isLike = ({ why }: Example): boolean => String(why) === String(example.why);
    if (fate !== 'ignored' || !examples.some(isLike))
      this.examples.set(kind, [...examples, example]);
  }

  private count(part: TracedPart): void {
    const experiment = this.experiments.get(part.experiment);
    if (experiment === undefined) return;
    if (part.kind === 'assignment') {
      experiment.assignments[experiment.arms[armIndexOf(part.arm)]]++;
      return;
    }
    for (const metric of experiment.byOutcome.get(part.outcome) ?? []) {
      if (part.kind === 'outcome') metric.values++;
      else if (part.kind === 'fails-where') metric.turnedAway++;
    }
  }

  result({ duplicate }: FoldedEvents['events']): Inspected {
    const order = ['accepted', 'ignored', 'rejected'];
    return {
      total: this.total,
      duplicate,
      reasons: this.reasons,
      sources: this.sources,
      unmatched: this.unmatched,
      experiments: [...this.experiments.values()].map(({ id, assignments, metrics }) => ({
        id,
        assignments,
        metrics,
      })),
      examples: [...this.examples.values()]
        .flat()
        .sort(
          (a, b) =>
            order.indexOf(a.result) - order.indexOf(b.result) || (a.source ?? 0) - (b.source ?? 0),
        ),
    };
  }
}
