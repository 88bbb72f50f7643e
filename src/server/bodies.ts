/**
 * Bounds the memory of the request bodies in flight, however many clients post at once. Raw bytes
 * wait outside the heap, up to a limit. They are unpacked in turn, each when few others are.
 */
import type { IncomingMessage } from 'node:http';
import { Refusal } from './refusal.js';

/** Raw bytes that may be held, besides one body of the largest size. */
const WAITING_BYTES = 128 << 20;
/** While the unpacked bodies weigh more than this, the next one waits. */
const UNPACKED_BYTES = 16 << 20;

export interface Unpacked<T> {
  readonly value: T;
  /** Roughly what it takes of the heap until it is stored. */
  readonly bytes: number;
}

export function bodyTooLarge(limit: number): Refusal {
  const message = `The body is over ${limit} bytes (server.maxBodyBytes). Send it in parts.`;
  return new Refusal(413, 'body-too-large', message);
}

export class Bodies {
  private held = 0;
  private unpacked = 0;
  private turn: Promise<unknown> = Promise.resolve();
  /** Wakes the one body whose turn it is. */
  private onRoom = (): void => undefined;

  constructor(private readonly maxBodyBytes: number) {}

  async process<T, Result>(
    request: IncomingMessage,
    unpack: (body: Buffer) => Promise<Unpacked<T>>,
    use: (value: T) => Promise<Result>,
  ): Promise<Result> {
    const chunks: Buffer[] = [];
    let [held, unpacked] = [0, 0];
    try {
      for await (const chunk of this.receive(request)) {
        chunks.push(chunk);
        held += chunk.length;
        this.held += chunk.length;
      }
      const ready = this.turn.then(async () => {
        while (this.unpacked > UNPACKED_BYTES) {
          await new Promise<void>((resolve) => (this.onRoom = resolve));
        }
        const { value, bytes } = await unpack(Buffer.concat(chunks.splice(0)));
        this.unpacked += unpacked = bytes;
        return value;
      });
      this.turn = ready.then(ignore, ignore);
      return await use(await ready);
    } finally {
      this.held -= held;
      this.unpacked -= unpacked;
      this.onRoom();
    }
  }

  private async *receive(request: IncomingMessage): AsyncGenerator<Buffer> {
    const { maxBodyBytes } = this;
    let size = 0;
    try {
      if (Number(request.headers['content-length']) > maxBodyBytes)
        throw bodyTooLarge(maxBodyBytes);
      for await (const chunk of request.iterator({
        destroyOnReturn: false,
      }) as AsyncIterable<Buffer>) {
        if ((size += chunk.length) > maxBodyBytes) throw bodyTooLarge(maxBodyBytes);
        if (this.held + chunk.length > maxBodyBytes + WAITING_BYTES) {
          const message = 'Too many large bodies are in flight. Nothing was stored. Try again.';
          throw new Refusal(503, 'busy', message);
        }
        yield chunk;
      }
    } catch (error) {
      // A client that is still sending sees the answer only if the rest is taken off its hands.
      request.resume();
      if (error instanceof Refusal) throw error;
      throw new Refusal(400, 'bad-body', 'The body was cut short. Nothing was stored.');
    }
  }
}

function ignore(): void {}
