/** Goes through the assignments that a call asks for, without holding them in memory. */
import { InputError } from '../../experiment/input-error.js';
import type { Assigner } from '../../schedule/assigner.js';
import type { Outlet } from '../../schedule/outlets.js';
import type { AssignmentWriter, WrittenEvent } from '../../schedule/writer.js';
import { startProgress } from '../progress.js';
import type { Range } from './range.js';

export interface ScheduleJob extends Range {
  readonly assigner: Assigner;
  readonly outlets: readonly Outlet[];
}

interface Keyed<Written> extends WrittenEvent<Written> {
  /** For Kafka. Unless a source reads it, it is one for each cell, so compaction loses none. */
  readonly key: string;
}

const CHUNK = 5000;

export function* chunksOf<Written>(
  writer: AssignmentWriter<Written>,
  jobs: readonly ScheduleJob[],
  label: string,
): Generator<Keyed<Written>[], void> {
  const progress = startProgress(label);
  let chunk: Keyed<Written>[] = [];
  let done = 0;
  try {
    for (const { assigner, outlets, from, until } of jobs) {
      const { id } = assigner.experiment;
      for (const assignment of assigner.between(from, until)) {
        const { event, entries, outlet } = writer.write(assigner.experiment, outlets, assignment);
        const key = String(entries.get('$key') ?? `${id}/${assignment.period}/${assignment.unit}`);
        if (chunk.push({ event, entries, outlet, key }) < CHUNK) continue;
        yield chunk;
        chunk = [];
        progress.update((done += CHUNK));
      }
    }
    if (chunk.length > 0) yield chunk;
  } finally {
    progress.stop();
  }
}

/** A dry run, so that a refusal leaves no part of a schedule behind. */
export function checkAll<Written>(
  writer: AssignmentWriter<Written>,
  jobs: readonly ScheduleJob[],
): { count: number; topics: string[] } {
  const topics = new Set<string>();
  let count = 0;
  for (const chunk of chunksOf(writer, jobs, 'Checking:')) {
    count += chunk.length;
    for (const { outlet } of chunk) if (outlet.topic !== null) topics.add(outlet.topic);
  }
  if (count > 0) return { count, topics: [...topics] };
  throw new InputError(
    "there is nothing to draw: the units' from and until leave none in these periods",
  );
}
