/** A real schema registry: Apicurio, which speaks Confluent's API and keeps its schemas in memory. */
import { join } from 'node:path';
import { cachedFolder } from '../cache.js';
import { answersOk, Child, output } from '../child.js';
import { dockerRuns, KAFKA, type Part } from '../parts.js';
import { freePort } from '../ports.js';
import { scratchFolder } from '../scratch.js';

const VERSION = '2.3.1.Final';
const API = '/apis/ccompat/v6';

export const REGISTRY: Part = { ...KAFKA, name: 'a schema registry' };

export interface Registry {
  readonly url: string;
  /** It answers nothing until it is resumed. */
  pause(): Promise<void>;
  resume(): Promise<void>;
  remove(): Promise<void>;
}

export function startRegistry(): Promise<Registry> {
  return dockerRuns() ? startContainer() : startJar();
}

async function startJar(): Promise<Registry> {
  const artifact = `io.apicurio:apicurio-registry-app:${VERSION}:tar.gz:all`;
  const cwd = scratchFolder('registry');
  const unpack = ['-B', '-q', 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:unpack'];
  const jars = await cachedFolder('apicurio', artifact, (folder) =>
    output('mvn', [...unpack, `-Dartifact=${artifact}`, `-DoutputDirectory=${folder}`], { cwd }),
  );
  const port = await freePort();
  const java = [
    ...['-Xmx256m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-XX:-UsePerfData'],
    ...['-Dquarkus.http.host=127.0.0.1', `-Dquarkus.http.port=${port}`],
    ...['-jar', join(jars, `apicurio-registry-app-${VERSION}-runner.jar`)],
  ];
  const child = new Child('java', java, { cwd });
  const url = `http://127.0.0.1:${port}${API}`;
  await child.until('the registry to start', () => answersOk(`${url}/subjects`));
  return {
    url,
    pause: async () => void child.process.kill('SIGSTOP'),
    resume: async () => void child.process.kill('SIGCONT'),
    remove: async () => void (await child.stop('SIGKILL')),
  };
}

async function startContainer(): Promise<Registry> {
  const { GenericContainer, getContainerRuntimeClient, Wait } = await import('testcontainers');
  const container = await new GenericContainer(`apicurio/apicurio-registry-mem:${VERSION}`)
    .withExposedPorts(8080)
    .withWaitStrategy(Wait.forHttp(`${API}/subjects`, 8080))
    .start();
  const engine = (await getContainerRuntimeClient()).container.getById(container.getId());
  return {
    url: `http://${container.getHost()}:${container.getMappedPort(8080)}${API}`,
    pause: async () => void (await engine.pause()),
    resume: async () => void (await engine.unpause()),
    remove: async () => void (await container.stop()),
  };
}
