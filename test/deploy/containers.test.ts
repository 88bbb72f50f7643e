/** Neither Docker nor Kubernetes is needed: these check that the files agree with the product. */
import { existsSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { loadConfig } from '../../src/config/load.js';
import { parseConfig } from '../../src/config/parse.js';
import { serve } from '../server/serve.js';
import { runCommand } from '../support/command.js';
import { readYaml } from './files.js';

const dockerfile = readFileSync('deploy/Dockerfile', 'utf8');
const instruction = (name: string) => dockerfile.match(new RegExp(`(?<=^${name} ).*`, 'gm')) ?? [];
const DEFAULT_ARGS: string[] = JSON.parse(instruction('CMD').join());
const PORT = Number(instruction('EXPOSE'));
const DATA = instruction('WORKDIR').at(-1);

describe('the Dockerfile', () => {
  test('copies only files that exist and are in its context', () => {
    const context = readFileSync('deploy/Dockerfile.dockerignore', 'utf8').split('\n');
    const sources = instruction('COPY')
      .filter((line) => !line.startsWith('--from'))
      .flatMap((line) => line.split(' ').slice(0, -1));
    expect(sources).toContain('src');
    expect(sources.filter((path) => !existsSync(path) || !context.includes(`!${path}`))).toEqual(
      [],
    );
  });

  test("runs the package's command, not as root", () => {
    const { bin } = JSON.parse(readFileSync('package.json', 'utf8'));
    expect(JSON.parse(instruction('ENTRYPOINT').join())).toEqual([
      'node',
      `/app/${bin.switchwatch}`,
    ]);
    expect(instruction('USER')).toEqual(['1000:1000']);
  });
});

describe('the Compose stack', async () => {
  const { services, volumes } = readYaml('compose.yaml');
  const config = await loadConfig('deploy/compose/switchwatch.yaml', { env: {} });

  /** The file or folder of this repository that a service sees at `path`. */
  function mounted(service: string, path: string): string {
    const [source, target] = (services[service].volumes as string[])
      .map((volume) => volume.split(':'))
      .find(([, each]) => path.startsWith(each)) ?? ['nothing', ''];
    return join('deploy', source, path.slice(target.length));
  }

  test('mounts what exists, where each program looks for it', () => {
    const provider = readYaml('grafana/provisioning/dashboards/switchwatch.yml').providers[0];
    const needed = [
      mounted('monitor', DEFAULT_ARGS[2]),
      mounted('prometheus', '/etc/prometheus/prometheus.yml'),
      mounted('alertmanager', '/etc/alertmanager/alertmanager.yml'),
      mounted('grafana', '/etc/grafana/provisioning/datasources'),
      mounted('grafana', `${provider.options.path}/experiment.json`),
      mounted('grafana', services.grafana.environment.GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH),
      join('deploy', services.monitor.build.context, services.monitor.build.dockerfile),
    ];
    expect(needed.filter((path) => !existsSync(path))).toEqual([]);
    expect(config.store).toMatchObject({ path: `${DATA}/switchwatch.db` });
    expect(services.monitor.volumes).toContain(`store:${DATA}`);
    expect(volumes).toHaveProperty('store');
  });

  test('has services that find each other, and publishes ports on loopback only', () => {
    const prometheus = readYaml('prometheus/prometheus.yml');
    const grafana = readYaml('grafana/provisioning/datasources/prometheus.yml');
    for (const address of [
      prometheus.scrape_configs[0].static_configs[0].targets[0],
      prometheus.alerting.alertmanagers[0].static_configs[0].targets[0],
      new URL(grafana.datasources[0].url).host,
    ]) {
      const [service, port] = address.split(':');
      expect(services[service].ports).toEqual([`127.0.0.1:${port}:${port}`]);
    }
    expect(config.server).toMatchObject({ host: '0.0.0.0', port: PORT });
    expect(services.monitor.ports[0]).toContain(`:${PORT}`);

    const hook = new URL(
      readYaml('alertmanager/alertmanager.yml').receivers[0].webhook_configs[0].url,
    );
    expect(services[hook.hostname].command.at(-1)).toContain(`listen(${hook.port})`);
    expect(services.kafka.environment.KAFKA_ADVERTISED_LISTENERS).toBe(
      `PLAINTEXT://${config.kafka?.brokers}`,
    );
    expect(services.topics.command.at(-1)).toContain(`in ${config.kafka?.topics.join(' ')};`);
  });

  test.each(['simulator', 'simulator-no-effect'])('has a %s whose command works', async (name) => {
    const args = (services[name].command as string)
      .split(' ')
      .filter((word) => word !== '--kafka')
      .map((word) => (word.startsWith('/') ? mounted(name, word) : word));
    const { code, stdout } = await runCommand([...args, '--periods', '2']);
    expect(code).toBe(0);
    expect(stdout).toContain(`"experiment":"${args[args.indexOf('--experiment') + 1]}"`);
  });
});

describe.each([
  ['sqlite', 1, { type: 'sqlite', path: `${DATA}/switchwatch.db` }],
  ['postgres', 3, { type: 'postgres', url: 'postgres://db/switchwatch' }],
])('the Kubernetes manifests for %s', (mode, replicas, store) => {
  const overlay = readYaml(`kubernetes/${mode}/kustomization.yaml`);
  const deployment = readYaml('kubernetes/base/deployment.yaml');
  for (const { path, value } of parse(overlay.patches[0].patch)) {
    const keys: string[] = path.split('/').slice(1);
    const parent = keys.slice(0, -1).reduce((node, key) => node[key], deployment);
    parent[Array.isArray(parent) ? parent.length : posix.basename(path)] = value;
  }
  const pod = deployment.spec.template;
  const [container] = pod.spec.containers;

  test('give the monitor a valid configuration, with that store', () => {
    const secret: Record<string, string> = {
      token: 'a-long-enough-secret-token',
      'store-url': 'postgres://db/switchwatch',
    };
    const env: Record<string, string> = {};
    for (const { name, value, valueFrom } of container.env) {
      env[name] = value ?? secret[valueFrom.secretKeyRef.key];
    }
    const config = parseConfig(readYaml('kubernetes/base/switchwatch.yaml'), { env });
    expect(config).toMatchObject({
      store,
      server: { host: '0.0.0.0', port: PORT, token: secret.token },
    });
    expect(deployment.spec.replicas).toBe(replicas);
    expect(container.args).toEqual(DEFAULT_ARGS);
    expect(container.volumeMounts[0].mountPath).toBe(posix.dirname(DEFAULT_ARGS[2]));
  });

  test('name files, volumes, ports and routes that exist', async () => {
    for (const path of overlay.resources) {
      expect(existsSync(join('deploy/kubernetes', mode, path))).toBe(true);
    }
    const names = (list: { name: string }[]) => list.map(({ name }) => name);
    expect(names(container.volumeMounts)).toEqual(names(pod.spec.volumes));
    expect(container.ports).toEqual([{ name: 'http', containerPort: PORT }]);
    expect(readYaml('kubernetes/base/service.yaml').spec.selector).toEqual(pod.metadata.labels);

    const { get } = await serve();
    for (const probe of ['startupProbe', 'livenessProbe', 'readinessProbe']) {
      expect((await get(container[probe].httpGet.path)).status).toBe(200);
    }
  });
});
