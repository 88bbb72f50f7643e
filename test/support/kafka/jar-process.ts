import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Child, output } from '../child.js';
import { mavenClassPath } from '../maven.js';

const POM = fileURLToPath(new URL('pom.xml', import.meta.url));
const CLUSTER_ID = 'c3dpdGNod2F0Y2gtdGVzdA';

export interface JarProcess {
  /** Does nothing if it is running. */
  start(): Promise<void>;
  kill(): Promise<void>;
  signal(signal: NodeJS.Signals): void;
  remove(): Promise<void>;
}

/** Formats a folder for one of Kafka's servers. It keeps its logs in `data` there. */
export async function createJarProcess(
  cwd: string,
  settings: Record<string, string>,
  { formatArgs = [] as string[], javaArgs = [] as string[] } = {},
): Promise<JarProcess> {
  const lines = Object.entries({ ...settings, 'log.dirs': 'data' }).map(
    ([key, value]) => `${key}=${value}\n`,
  );
  writeFileSync(join(cwd, 'server.properties'), lines.join(''));
  const java = [
    ...['-Xmx512m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-XX:-UsePerfData'],
    '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn',
    '-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info',
    ...javaArgs,
    ...['-cp', await classPath()],
  ];
  const format = ['format', '-t', CLUSTER_ID, '-c', 'server.properties', ...formatArgs];
  await output('java', [...java, 'kafka.tools.StorageTool', ...format], { cwd });

  let child: Child | undefined;
  const kill = async () => void (await child?.stop('SIGKILL'));
  return {
    async start() {
      if (child?.running) return;
      const started = new Child('java', [...java, 'kafka.Kafka', 'server.properties'], { cwd });
      child = started;
      await started.until('Kafka to start', () => started.stderr.includes('Kafka Server started'));
    },
    kill,
    signal: (signal) => void child?.process.kill(signal),
    async remove() {
      await kill();
      rmSync(cwd, { recursive: true, force: true });
    },
  };
}

/** Kafka's server and its Java client. */
export function classPath(): Promise<string> {
  return mavenClassPath('kafka', POM);
}
