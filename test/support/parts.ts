import { spawnSync } from 'node:child_process';
import { accessSync, constants, existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';

/** Something real that tests need, and that a machine may lack. */
export interface Part {
  readonly name: string;
  /** How to get it. */
  readonly install: string;
  present(): boolean;
}

/** The path of the first of these programs that is on the PATH. */
export function findProgram(...names: string[]): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** A program, by its names on different systems. */
export function program(debianPackage: string, ...names: string[]): Part {
  return {
    name: names[0],
    install: `apt-get install ${debianPackage}`,
    present: () => findProgram(...names) !== undefined,
  };
}

let docker: boolean | undefined;

/** Whether Testcontainers can be used. TEST_WITHOUT_DOCKER=1 chooses the installed programs. */
export function dockerRuns(): boolean {
  const sockets = [
    '/var/run/docker.sock',
    join(homedir(), '.docker/run/docker.sock'),
    join(process.env.XDG_RUNTIME_DIR ?? '/run', 'docker.sock'),
  ];
  return (docker ??=
    !process.env.TEST_WITHOUT_DOCKER &&
    (Boolean(process.env.DOCKER_HOST) || sockets.some((socket) => existsSync(socket))) &&
    spawnSync('docker', ['info'], { stdio: 'ignore', timeout: 10_000 }).status === 0);
}

function javaVersion(): number {
  const { stderr } = spawnSync('java', ['-version'], { encoding: 'utf8' });
  return Number(/version "(\d+)/.exec(stderr ?? '')?.[1] ?? 0);
}

export const KAFKA: Part = {
  name: 'a Kafka broker',
  install: 'start Docker, or install Java 17 or later and Maven',
  present: () => dockerRuns() || (findProgram('mvn') !== undefined && javaVersion() >= 17),
};
export const KCAT = program('kcat', 'kcat', 'kafkacat');
export const OPENSSL = program('openssl', 'openssl');
export const PROMETHEUS = program('prometheus', 'prometheus');
export const PROMTOOL = program('prometheus', 'promtool');
export const ALERTMANAGER = program(
  'prometheus-alertmanager',
  'alertmanager',
  'prometheus-alertmanager',
);
export const CHROMIUM = program('chromium', 'chromium', 'chromium-browser', 'google-chrome');

/**
 * For `describe.skipIf(lacks(KAFKA, KCAT))`. A missing part is announced, and under CI=true it
 * fails the file instead.
 */
export function lacks(...parts: Part[]): boolean {
  const missing = parts.filter((part) => !part.present());
  if (missing.length === 0) return false;
  const needs = missing.map(({ name, install }) => `${name} (${install})`).join(' and ');
  if (process.env.CI === 'true')
    throw new Error(`Tests may not be skipped in CI. Needed: ${needs}`);
  process.stderr.write(`\n!!! SKIPPING TESTS that need ${needs} !!!\n`);
  return true;
}
