import { availableParallelism } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import type { EventDecoder } from '../events/decoder.js';
import type { Schemas } from '../events/formats/schemas.js';
import type { Rules } from '../events/rules.js';
import {
  eventsIn,
  decodeInput,
  memoryOf,
  packJob,
  unpackReply,
  type Decoded,
  type Input,
  type DecodingJob,
  type Reply,
} from './decoding-job.js';

/** Shorter input is done before a thread has started. */
const EVENTS_BEFORE_THREADS = 50_000;
/** A thread holds tens of megabytes, so it ends when it has had no work for this long. */
const IDLE_MS = 5000;

export interface PoolSize {
  readonly threads: number;
  /** A long queue keeps a thread busy, and a short one lets a run of jobs end on all at once. */
  readonly jobsPerThread: number;
}

/** With more threads, reading and folding on the main thread set the pace. */
const FOR_FILES: PoolSize = { threads: 3, jobsPerThread: 4 };

class Thread {
  private readonly worker: Worker;
  private readonly waiting: ((reply: Reply | null) => void)[] = [];
  private running = false;

  constructor(
    { experiments, fields, input, sources }: Rules,
    { definitions }: Schemas,
    private readonly jobs: number,
    onRoom: () => void,
  ) {
    this.worker = new Worker(new URL('decoder-thread.js', import.meta.url), {
      workerData: { settings: { experiments, fields, input, sources }, definitions },
      execArgv: [],
    });
    this.worker.on('message', (reply: Reply | null) => {
      if (reply === null) this.running = true;
      else this.waiting.shift()?.(reply);
      if (this.waiting.length === 0) this.worker.unref();
      onRoom();
    });
    const end = (): void => {
      this.running = false;
      for (const resolve of this.waiting.splice(0)) resolve(null);
    };
    this.worker.on('error', end).on('exit', end);
  }

  get hasRoom(): boolean {
    return this.running && this.waiting.length < this.jobs;
  }

  /** Null if the thread has failed. */
  decode(job: DecodingJob): Promise<Reply | null> {
    this.worker.ref();
    this.worker.postMessage(job, memoryOf(job));
    return new Promise((resolve) => this.waiting.push(resolve));
  }

  async stop(): Promise<void> {
    this.running = false;
    await this.worker.terminate();
  }
}

/**
 * Shares the decoding of long JSON input among the processor's cores. The main thread does
 * whatever no other has room for, or has failed at, so threads change nothing but the speed.
 */
export class DecoderPool {
  private threads: Thread[] | null = null;
  private events = 0;
  private idle: NodeJS.Timeout | undefined;
  private wakers: (() => void)[] = [];

  constructor(
    private readonly settings: Rules,
    private readonly decoder: EventDecoder,
    private readonly now: () => number,
    private readonly size: PoolSize = FOR_FILES,
  ) {}

  async decode(input: Input): Promise<Decoded> {
    this.idle = this.idle?.refresh() ?? setTimeout(() => void this.close(), IDLE_MS).unref();
    const thread = this.threads?.find(({ hasRoom }) => hasRoom);
    const reply = thread && (await thread.decode(packJob(input, this.now())));
    if (reply) return unpackReply(reply, this.settings.experiments);
    if ((this.events += eventsIn(input)) > EVENTS_BEFORE_THREADS) {
      const length = Math.min(this.size.threads, availableParallelism() - 1);
      this.threads ??= Array.from(
        { length },
        () =>
          new Thread(this.settings, this.decoder.schemas, this.size.jobsPerThread, () => {
            for (const wake of this.wakers.splice(0)) wake();
          }),
      );
    }
    return decodeInput(this.decoder, input);
  }

  /** Whether `decode` would leave the work to another thread. */
  get hasRoom(): boolean {
    return this.threads?.some(({ hasRoom }) => hasRoom) ?? false;
  }

  /** Resolves when a thread may have got room, which may be never. */
  nextRoom(): Promise<void> {
    return new Promise((wake) => this.threads?.length && this.wakers.push(wake));
  }

  /** Lets the threads' replies in. Without it, they would seem busy until the next read. */
  async listen(): Promise<void> {
    if (this.threads !== null) await setImmediate();
  }

  async close(): Promise<void> {
    const threads = this.threads ?? [];
    clearTimeout(this.idle);
    [this.threads, this.events, this.idle, this.wakers] = [null, 0, undefined, []];
    await Promise.all(threads.map((thread) => thread.stop()));
  }
}
