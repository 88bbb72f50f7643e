import { createServer } from 'node:http';
import type { ServerSettings } from '../config/config.js';

/** Frees the port. It may be called more than once. */
export type Vacate = () => Promise<void>;

/**
 * Answers on the server's port until the monitor has started, so that a liveness probe does not
 * kill a process that is waiting for its store, or migrating it.
 */
export async function answerWhileStarting({ host, port }: ServerSettings): Promise<Vacate> {
  const server = createServer(({ url = '' }, response) => {
    const path = url.replace(/\/?(\?.*)?$/s, '');
    const [status, body] =
      path === '/healthz'
        ? [200, { status: 'ok' }]
        : path === '/readyz'
          ? [503, { status: 'starting' }]
          : [503, { error: 'starting', message: 'The monitor is waiting for its store.' }];
    response
      .writeHead(status, {
        'content-type': 'application/json; charset=utf-8',
        'cache-control': 'no-store',
        ...(status === 503 && { 'retry-after': '5' }),
      })
      .end(JSON.stringify(body));
  });
  // The real server says why, if the port cannot be had.
  await new Promise<unknown>((resolve) => {
    server.on('listening', resolve).on('error', resolve).listen(port, host);
  });
  return () =>
    new Promise((resolve) => {
      server.close(() => resolve());
      server.closeAllConnections();
    });
}
