/** The work of planning, in pieces that are plain data, so that worker threads can take them. */
import { lastValueFrom, mergeMap, range } from 'rxjs';
import { assess, type Candidate, type Task } from './candidate.js';
import { screen, type Screening } from './screen.js';

export type PlanningJob = Task | Screening;
export type JobResult<Of extends PlanningJob> = Of extends Task ? Candidate : number;

/** Does a job elsewhere, and calls `onRun` for each of its reruns. */
export type Delegate = <Of extends PlanningJob>(
  job: Of,
  onRun: () => void,
) => Promise<JobResult<Of>>;

export function perform<Of extends PlanningJob>(job: Of, onRun: () => void): JobResult<Of> {
  return ('effects' in job ? assess(job, onRun) : screen(job, onRun)) as JobResult<Of>;
}

/** Without a delegate, all are done on this thread. */
export async function performAll<Of extends PlanningJob>(
  jobs: readonly Of[],
  atOnce: number,
  onRun: () => void,
  delegate?: Delegate,
): Promise<JobResult<Of>[]> {
  const answers: JobResult<Of>[] = [];
  const work = async (at: number): Promise<JobResult<Of>> =>
    (answers[at] = delegate ? await delegate(jobs[at], onRun) : perform(jobs[at], onRun));
  const working = range(jobs.length).pipe(mergeMap(work, atOnce));
  await lastValueFrom(working, { defaultValue: null });
  return answers;
}
