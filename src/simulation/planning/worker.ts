/** Both ends of a planning thread: this module starts one, and is also what it runs. */
import { parentPort, Worker, workerData } from 'node:worker_threads';
import { assess, type Candidate, type Task } from './candidate.js';

/** Null tells of one more run. */
type Message = Candidate | null;

export function assessInWorker(task: Task, onRun: () => void): Promise<Candidate> {
  return new Promise((resolve, reject) => {
    new Worker(new URL(import.meta.url), { workerData: { planningTask: task } })
      .on('message', (message: Message) => (message === null ? onRun() : resolve(message)))
      .on('error', reject);
  });
}

const task = (workerData as { planningTask?: Task } | null)?.planningTask;
if (task) {
  const post = (message: Message): void => parentPort?.postMessage(message);
  post(assess(task, () => post(null)));
}
