/** Both ends of the planning threads: this module starts them, and is also what they run. */
import { parentPort, Worker, workerData } from 'node:worker_threads';
import { type JobResult, type Delegate, type PlanningJob, perform } from './jobs.js';

const ROLE = 'planning';

/** Threads are kept from job to job, as a new one spends its first seconds on compiling. */
export async function withWorkers<T>(work: (delegate: Delegate) => Promise<T>): Promise<T> {
  const [all, idle]: Worker[][] = [[], []];
  const start = (): Worker => {
    all.push(new Worker(new URL(import.meta.url), { workerData: ROLE }));
    return all[all.length - 1];
  };
  const delegate = <Of extends PlanningJob>(job: Of, onRun: () => void): Promise<JobResult<Of>> =>
    new Promise((resolve, reject) => {
      const worker = idle.pop() ?? start();
      // Null tells of one more run.
      const receive = (message: JobResult<Of> | null): void => {
        if (message === null) return onRun();
        idle.push(worker.off('message', receive).off('error', reject));
        resolve(message);
      };
      worker.on('message', receive).on('error', reject).postMessage(job);
    });
  try {
    return await work(delegate);
  } finally {
    await Promise.all(all.map((worker) => worker.terminate()));
  }
}

if (workerData === ROLE) {
  const post = (message: JobResult<PlanningJob> | null): void => parentPort?.postMessage(message);
  parentPort?.on('message', (job: PlanningJob) => post(perform(job, () => post(null))));
}
