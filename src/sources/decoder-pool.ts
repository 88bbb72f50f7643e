import { availableParallelism } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import type { EventDecoder } from '../events/decoder.js';
import type { EventSettings } from '../events/settings.js';
import { decodeTexts, packJob, unpackReply, type Decoded, type Reply } from './decoding-job.js';

/** Shorter input is done before a thread has started. */
const EVENTS_BEFORE_THREADS = 50_000;
/** With more, reading and folding on the main thread set the pace. */
const MAX_THREADS = 3;
const JOBS_PER_THREAD = 4;

class Thread {
  readonly #worker: Worker;
  readonly #waiting: ((reply: Reply | null) => void)[] = [];
  #running = false;

  constructor({ experiments, fields, input }: EventSettings) {
    this.#worker = new Worker(new URL('decoder-thread.js', import.meta.url), {
      workerData: { experiments, fields, input },
      execArgv: [],
    });
    this.#worker.on('message', (reply: Reply | null) => {
      if (reply === null) this.#running = true;
      else this.#waiting.shift()?.(reply);
    });
    this.#worker.on('error', () => {
      this.#running = false;
      for (const resolve of this.#waiting.splice(0)) resolve(null);
    });
  }

  get hasRoom(): boolean {
    return this.#running && this.#waiting.length < JOBS_PER_THREAD;
  }

  /** Null if the thread has failed. */
  decode(texts: readonly string[], now: number): Promise<Reply | null> {
    this.#worker.postMessage(packJob(texts, now));
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  async stop(): Promise<void> {
    await this.#worker.terminate();
  }
}

/**
 * Shares the decoding of long JSON input among the processor's cores. The main thread does
 * whatever no other has room for, or has failed at, so threads change nothing but the speed.
 */
export class DecoderPool {
  #threads: Thread[] | null = null;
  #events = 0;

  constructor(
    private readonly settings: EventSettings,
    private readonly decoder: EventDecoder,
    private readonly now: () => number,
  ) {}

  async decode(texts: readonly string[]): Promise<Decoded> {
    const thread = this.#threads?.find(({ hasRoom }) => hasRoom);
    const reply = thread && (await thread.decode(texts, this.now()));
    if (reply) return unpackReply(reply, this.settings.experiments);
    if ((this.#events += texts.length) > EVENTS_BEFORE_THREADS) {
      const length = Math.min(MAX_THREADS, availableParallelism() - 1);
      this.#threads ??= Array.from({ length }, () => new Thread(this.settings));
    }
    return decodeTexts(this.decoder, texts);
  }

  /** Lets the threads' replies in. Without it, they would seem busy until the next read. */
  async listen(): Promise<void> {
    if (this.#threads !== null) await setImmediate();
  }

  async close(): Promise<void> {
    await Promise.all((this.#threads ?? []).map((thread) => thread.stop()));
  }
}
