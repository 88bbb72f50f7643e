import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { answersOk, Child } from './child.js';
import { findProgram } from './parts.js';
import { freePort } from './ports.js';
import { scratchFolder } from './scratch.js';

export interface Server {
  /** `host:port`. */
  readonly address: string;
  readonly url: string;
  stop(): Promise<void>;
}

export interface Sample {
  readonly labels: Record<string, string>;
  readonly value: number;
}

export interface Prometheus extends Server {
  /** An instant PromQL query. */
  query(expression: string): Promise<Sample[]>;
}

export interface PrometheusOptions {
  /** `host:port` of each monitor. They are scraped as the job `switchwatch`. */
  readonly targets: readonly string[];
  readonly ruleFiles?: readonly string[];
  readonly alertmanager?: Server;
  readonly interval?: string;
}

export async function startPrometheus(options: PrometheusOptions): Promise<Prometheus> {
  const { targets, ruleFiles = [], alertmanager, interval = '1s' } = options;
  const config = {
    global: { scrape_interval: interval, evaluation_interval: interval },
    scrape_configs: [{ job_name: 'switchwatch', static_configs: [{ targets }] }],
    rule_files: ruleFiles,
    alerting: {
      alertmanagers: alertmanager
        ? [{ static_configs: [{ targets: [alertmanager.address] }] }]
        : [],
    },
  };
  const server = await startServer('prometheus', config, [
    '--storage.tsdb.path=data',
    '--rules.alert.resend-delay=1s',
  ]);
  return {
    ...server,
    async query(query) {
      const response = await fetch(`${server.url}/api/v1/query?${new URLSearchParams({ query })}`);
      const body = (await response.json()) as {
        error?: string;
        data: { result: { metric: Record<string, string>; value: [number, string] }[] };
      };
      if (!response.ok) throw new Error(`${query}: ${body.error}`);
      return body.data.result.map(({ metric, value }) => ({
        labels: metric,
        value: Number(value[1].replace('Inf', 'Infinity')),
      }));
    },
  };
}

/** `config` is the content of alertmanager.yml. The empty cluster address turns gossip off. */
export function startAlertmanager(config: object): Promise<Server> {
  const program = findProgram('alertmanager', 'prometheus-alertmanager') ?? 'alertmanager';
  return startServer(program, config, ['--storage.path=data', '--cluster.listen-address=']);
}

async function startServer(program: string, config: object, flags: string[]): Promise<Server> {
  const cwd = scratchFolder('prometheus');
  writeFileSync(join(cwd, 'config.yml'), stringify(config));
  const address = `127.0.0.1:${await freePort()}`;
  const url = `http://${address}`;
  const child = new Child(
    program,
    [
      '--config.file=config.yml',
      `--web.listen-address=${address}`,
      `--web.external-url=${url}`,
      ...flags,
    ],
    { cwd },
  );
  await child.until(`${program} to be ready`, () => answersOk(`${url}/-/ready`));
  return { address, url, stop: async () => void (await child.stop('SIGKILL')) };
}
