/** Group commit: the writes that arrive while a transaction is under way all share the next one. */
import { setImmediate } from 'node:timers/promises';
import { Subject, type Observable } from 'rxjs';
import type { Commit, Receipt } from '../store/commit.js';
import type { Write } from '../store/write.js';
import { exhaustLatest } from './exhaust-latest.js';

/** A transaction takes no further write past this many bytes of records. A write is never split. */
const BYTES_PER_COMMIT = 8 << 20;

interface Waiting {
  readonly write: Write;
  readonly resolve: (receipt: Receipt) => void;
  readonly reject: (error: unknown) => void;
}

/** RxJS has no back-pressure, so each source awaits its write. That is what bounds the queue. */
export class Writer {
  readonly commits$: Observable<Commit>;

  private readonly committed$ = new Subject<Commit>();
  private readonly arrivals$ = new Subject<void>();
  private readonly waiting: Waiting[] = [];
  private readonly unfinished = new Set<Promise<Receipt>>();
  private stopped = false;

  constructor(private readonly commit: (writes: readonly Write[]) => Promise<Commit>) {
    this.commits$ = this.committed$.asObservable();
    this.arrivals$.pipe(exhaustLatest(() => this.flush())).subscribe();
  }

  /** Resolves once the write is durable. One that is still being decoded counts as taken. */
  write(decoding: Write | Promise<Write>): Promise<Receipt> {
    if (this.stopped) return Promise.reject(new Error('The monitor is stopping.'));
    const receipt = Promise.resolve(decoding).then((write) => this.enqueue(write));
    this.unfinished.add(receipt);
    return receipt.finally(() => this.unfinished.delete(receipt));
  }

  /** Finishes the writes already taken. */
  async stop(): Promise<void> {
    this.stopped = true;
    await Promise.allSettled(this.unfinished);
    this.committed$.complete();
  }

  private enqueue(write: Write): Promise<Receipt> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ write, resolve, reject });
      this.arrivals$.next();
    });
  }

  private async flush(): Promise<void> {
    // SQLite commits without yielding, so requests that are ready get this chance to join.
    await setImmediate();
    let [count, bytes] = [0, 0];
    while (count < this.waiting.length && bytes < BYTES_PER_COMMIT)
      bytes += this.waiting[count++].write.size;
    const group = this.waiting.splice(0, count);
    if (group.length === 0) return;
    if (this.waiting.length > 0) this.arrivals$.next();
    try {
      const commit = await this.commit(group.map(({ write }) => write));
      this.committed$.next(commit);
      group.forEach(({ resolve }, index) => resolve(commit.receipts[index]));
    } catch (error) {
      for (const { reject } of group) reject(error);
    }
  }
}
