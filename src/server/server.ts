import type { AddressInfo } from 'node:net';
import { fastify, type FastifyError, type FastifyInstance, type FastifyReply } from 'fastify';
import type { Logger } from 'pino';
import type { ServerSettings } from '../config/config.js';
import { InputError } from '../experiment/input-error.js';
import type { Monitor } from '../monitor/monitor.js';
import type { KafkaStatus } from '../sources/kafka/status.js';
import { accessRefusal } from './access.js';
import { documentRoutes } from './api/openapi.js';
import { Breakdowns } from './breakdowns.js';
import { Exporter } from './metrics/exporter.js';
import { Refusal } from './refusal.js';
import { eventRoutes } from './routes/events.js';
import { healthRoutes } from './routes/health.js';
import { pageRoutes } from './routes/page.js';
import { reportRoutes } from './routes/reports.js';
import type { Vacate } from './starting.js';

const REQUEST_TIMEOUT_MS = 120_000;
const CLOSE_TIMEOUT_MS = 10_000;

const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy': "default-src 'none'; frame-ancestors 'none'",
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

function listenFault(code: string | undefined, portSetting: string): string | undefined {
  const faults: Partial<Record<string, string>> = {
    EADDRINUSE: `the port is in use. Stop what uses it, or change ${portSetting}`,
    EACCES: `this user may not open that port. Change ${portSetting}`,
    EADDRNOTAVAIL: 'that is not an address of this machine. Change server.host',
    ENOTFOUND: 'that name is not known. Change server.host',
  };
  return faults[code ?? ''];
}

export interface ServerOptions {
  readonly monitor: Monitor;
  readonly settings: ServerSettings;
  readonly logger?: Logger;
  readonly kafkaStatus?: () => KafkaStatus;
  /** The monitor's clock, if it was given one. */
  readonly clock?: () => number;
  /** Where the user chose the port, if not in `server.port`. */
  readonly portSetting?: string;
  /** Called just before it listens. */
  readonly vacate?: Vacate;
}

export interface Server {
  /** Where to reach it, with the port that it got and no trailing slash. */
  readonly url: string;
  /** Answers the requests in flight, then stops. It does not stop the monitor. */
  close(): Promise<void>;
}

/** Serves a monitor: its API, its Prometheus metrics and its status page. */
export async function startServer(options: ServerOptions): Promise<Server> {
  const { monitor, settings, logger, kafkaStatus = () => null, clock = Date.now } = options;
  const exporter = new Exporter();
  const refuse = (error: FastifyError | Refusal, reply: FastifyReply): void => {
    const refusal = asRefusal(error);
    if (refusal.cause !== undefined) logger?.error({ err: refusal.cause }, 'A request failed');
    sendRefusal(refusal, reply);
  };
  const app = fastify({
    requestTimeout: REQUEST_TIMEOUT_MS,
    return503OnClosing: false, // The hook below does, in the shape of the other errors.
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: 1000 },
    frameworkErrors: (error, _, reply) => refuse(error, reply),
  });
  app.setErrorHandler((error: FastifyError, _, reply) => refuse(error, reply));
  app.addHook('onRequest', (request, reply, done) => {
    reply.headers(HEADERS);
    const { access = 'read' } = request.routeOptions.config;
    if (request.is404) return done(new Refusal(404, 'not-found', 'No such route for this method.'));
    if (!app.server.listening)
      return done(new Refusal(503, 'stopping', 'The monitor is stopping.'));
    done(accessRefusal(settings, access, request.headers) ?? undefined);
  });
  const breakdowns = new Breakdowns(monitor);
  const context = { monitor, settings, exporter, breakdowns, kafkaStatus, clock };
  const api = await documentRoutes(app);
  for (const routes of [eventRoutes, reportRoutes, healthRoutes, pageRoutes]) routes(api, context);

  const close = closer(app);
  await app.ready();
  await options.vacate?.();
  const url = await listen(app, options);
  const estimations = monitor.estimations$.subscribe((each) => exporter.observeEstimation(each));
  return {
    url,
    close() {
      breakdowns.stop();
      return close().finally(() => estimations.unsubscribe());
    },
  };
}

function asRefusal(error: FastifyError | Refusal): Refusal {
  if (error instanceof Refusal) return error;
  const { statusCode = 500 } = error;
  if (statusCode < 500) return new Refusal(statusCode, 'bad-request', error.message);
  return new Refusal(500, 'internal', 'The request failed. The log says why.', { cause: error });
}

function sendRefusal({ status, code, message }: Refusal, reply: FastifyReply): void {
  if (status === 401) reply.header('www-authenticate', 'Bearer');
  if (status === 503) reply.header('retry-after', '5');
  reply.code(status).send({ error: code, message });
}

async function listen(
  app: FastifyInstance,
  { settings: { host, port }, portSetting = 'server.port' }: ServerOptions,
): Promise<string> {
  try {
    await app.listen({ host, port });
  } catch (error) {
    const fault = listenFault((error as NodeJS.ErrnoException).code, portSetting);
    if (fault === undefined) throw error;
    throw new InputError(`Cannot listen on ${host} port ${port}: ${fault}.`);
  }
  const name = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host;
  const bound = app.server.address() as AddressInfo;
  return `http://${name.includes(':') ? `[${name}]` : name}:${bound.port}`;
}

/** Node waits for every open connection, and browsers keep spare ones, so cut them once idle. */
function closer(app: FastifyInstance): () => Promise<void> {
  let inFlight = 0;
  app.server.on('request', (_, response) => {
    inFlight++;
    response.once('close', () => inFlight--);
  });
  return async () => {
    const deadline = performance.now() + CLOSE_TIMEOUT_MS;
    const timer = setInterval(() => {
      if (inFlight === 0 || performance.now() > deadline) app.server.closeAllConnections();
    }, 20);
    await app.close().finally(() => clearInterval(timer));
  };
}
