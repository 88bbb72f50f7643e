import { createRequire } from 'node:module';

const TIMEOUT_CHECK_MS = 1000;

/** Each connection's queue in kafkajs 2.2.4, which publishes no type for it. */
interface RequestQueue {
  readonly pending: readonly unknown[];
  readonly inflight: Map<
    number,
    { sentAt: number; requestTimeout: number; timeoutRequest(): void }
  >;
  requestTimeoutIntervalId: NodeJS.Timeout;
  isConnected(): boolean;
  destroy(): void;
  scheduleCheckPendingRequests: (this: RequestQueue) => void;
  scheduleRequestTimeoutCheck: (this: RequestQueue) => void;
}

/** Two timers of every kafkajs connection would otherwise cost an idle process most of its CPU. */
export function quietIdleTimers(): void {
  const { prototype } = createRequire(import.meta.url)('kafkajs/src/network/requestQueue') as {
    prototype: RequestQueue;
  };

  // This one re-arms itself every millisecond, even with nothing to send.
  const schedule = prototype.scheduleCheckPendingRequests;
  prototype.scheduleCheckPendingRequests = function () {
    if (this.pending.length > 0) schedule.call(this);
  };

  // This one looks ten times a second for time-outs that take many seconds.
  prototype.scheduleRequestTimeoutCheck = function () {
    this.destroy();
    this.requestTimeoutIntervalId = setInterval(() => {
      for (const request of this.inflight.values()) {
        if (Date.now() - request.sentAt > request.requestTimeout) request.timeoutRequest();
      }
      if (!this.isConnected()) this.destroy();
    }, TIMEOUT_CHECK_MS);
  };
}
