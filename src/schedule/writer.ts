/** Turns assignments into events, and has the monitor's decoder read each one back. */
import type { DecoderOptions } from '../events/decoder.js';
import { quote, quoteSome, Rejection } from '../events/rejection.js';
import type { EventSettings } from '../events/settings.js';
import { armIndexOf, armLabelsOf } from '../experiment/arms.js';
import type { Experiment } from '../experiment/experiment.js';
import { InputError } from '../experiment/input-error.js';
import { Tracer, type TracedEvent } from '../sources/tracer.js';
import type { Assignment } from './assigner.js';
import type { EventFormat } from './formats.js';
import type { Outlet } from './outlets.js';
import type { EventValues } from './template.js';

export interface WrittenEvent<Written> {
  readonly event: Written;
  readonly entries: EventValues;
  readonly outlet: Outlet;
}

export class AssignmentWriter<Written, Format extends EventFormat<Written> = EventFormat<Written>> {
  readonly format: Format;
  private trace: TracedEvent | null = null;

  constructor(
    settings: EventSettings,
    formatOf: (tracer: Tracer) => Format,
    options?: DecoderOptions,
  ) {
    this.format = formatOf(new Tracer(settings, (trace) => (this.trace = trace), options));
  }

  /**
   * Refuses an assignment that would not be read as itself. The outlet is chosen for each one, as
   * a source may serve only one unit or one arm.
   */
  write(
    experiment: Experiment,
    outlets: readonly Outlet[],
    assignment: Assignment,
  ): WrittenEvent<Written> {
    const fitting: WrittenEvent<Written>[] = [];
    let firstFault: string | undefined;
    for (const outlet of outlets) {
      const entries = outlet.template.fill(assignment);
      const event = this.format.write(entries);
      this.format.readBack(event, outlet.topic);
      const fault = this.trace && faultOf(this.trace, experiment, outlet, assignment);
      if (fault === null) fitting.push({ event, entries, outlet });
      else firstFault ??= `${fault} ${this.format.obstacle?.(entries) ?? ''}`.trim();
    }
    const fault =
      fitting.length === 0
        ? `the monitor would misread that of ${quote(assignment.unit)} in period ${assignment.period}. ${firstFault}`
        : doubtAmong(fitting);
    if (fault === null) return fitting[0];
    throw new InputError(`cannot write assignments for ${experiment.id}: ${fault}`);
  }
}

/** Null if the event gave the assignment, and nothing else. */
function faultOf(
  trace: TracedEvent,
  experiment: Experiment,
  outlet: Outlet,
  { unit, period, arm }: Assignment,
): string | null {
  const { result, source } = trace;
  const parts = trace.parts.filter(({ kind }) => kind !== 'fails-where');
  const isRight = parts.every(
    (part) =>
      part.kind === 'assignment' &&
      part.experiment === experiment.id &&
      part.unit === unit &&
      part.period === period &&
      armLabelsOf(experiment)[armIndexOf(part.arm)] === arm,
  );
  if (result === 'accepted' && parts.length === 1 && isRight) return null;

  const own = `source ${outlet.source + 1}`;
  if (source !== null && source < outlet.source) {
    const topics =
      outlet.topic === null ? ' Topics bind only the records of --kafka or --topic.' : '';
    return `Source ${source + 1} takes it before ${own}: give source ${source + 1} a where that leaves assignments out.${topics}`;
  }
  if (source !== outlet.source) {
    return `Its ${own} ${trace.misses()[outlet.source]}: widen that source's where, or add a source.`;
  }
  if (result instanceof Rejection) {
    const advice = result.reason === 'future' ? ' Set periods.count, or an earlier --until.' : '';
    return `It is rejected: ${result.message}.${advice}`;
  }
  const outcome = parts.find((part) => part.kind !== 'assignment');
  return outcome
    ? `It would also count as an outcome, ${quote(outcome.outcome)}: add a source for assignments alone, which names fields.treatment.`
    : `Under ${own} it has another unit, period or arm: check that source's set and fields.`;
}

/** Null if the choice is plain. Others may read a topic too, so none is picked by guess. */
function doubtAmong(fitting: readonly WrittenEvent<unknown>[]): string | null {
  if (fitting.length === 1) return null;
  const topics = new Set(fitting.map(({ outlet }) => String(outlet.topic)));
  if (topics.size > 1) return `they could go to ${quoteSome([...topics])}. Choose with --topic.`;
  const forms = new Set(fitting.map(({ event }) => JSON.stringify(event)));
  if (forms.size === 1 || fitting[0].outlet.isDeclared) return null;
  const sources = fitting.map(({ outlet }) => outlet.source + 1).join(' and ');
  return `sources ${sources} could each read them. Choose with --source, or name fields.treatment in the one that is for assignments.`;
}
