import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Child, output } from '../child.js';
import { freePort } from '../ports.js';
import { scratchFolder } from '../scratch.js';
import { KEYSTORE_PASSWORD, type Certificate } from './certificate.js';
import { NODE_SETTINGS, USER, type KafkaNode } from './node.js';

const POM = fileURLToPath(new URL('pom.xml', import.meta.url));
const CACHE = fileURLToPath(new URL('../../../node_modules/.cache/switchwatch', import.meta.url));
const CLUSTER_ID = 'c3dpdGNod2F0Y2gtdGVzdA';

/** The folder of Kafka's jars, which Maven fetches the first time. */
async function jars(): Promise<string> {
  const version = createHash('sha256').update(readFileSync(POM)).digest('hex').slice(0, 12);
  const folder = join(CACHE, `kafka-${version}`);
  if (existsSync(folder)) return folder;
  mkdirSync(dirname(folder), { recursive: true });
  const partial = mkdtempSync(`${folder}-`);
  try {
    await output('mvn', [
      '-B',
      '-q',
      '-f',
      POM,
      'dependency:copy-dependencies',
      `-DoutputDirectory=${partial}`,
    ]);
    // Another test file may have fetched them meanwhile.
    if (!existsSync(folder)) renameSync(partial, folder);
  } finally {
    rmSync(partial, { recursive: true, force: true });
  }
  return folder;
}

/** Apache Kafka from its jars, as one KRaft node on loopback. */
export async function createJarNode(certificate?: Certificate): Promise<KafkaNode> {
  const cwd = scratchFolder('kafka');
  const [plain, secure, controller] = (await Promise.all([freePort(), freePort(), freePort()])).map(
    (port) => `127.0.0.1:${port}`,
  );
  const listeners = `PLAINTEXT://${plain}${certificate ? `,SECURE://${secure}` : ''}`;
  const settings = {
    ...NODE_SETTINGS,
    'node.id': '1',
    'process.roles': 'broker,controller',
    'log.dirs': 'data',
    listeners: `${listeners},CONTROLLER://${controller}`,
    'advertised.listeners': listeners,
    'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SECURE:SASL_SSL',
    'controller.listener.names': 'CONTROLLER',
    'controller.quorum.voters': `1@${controller}`,
    ...(certificate && secureSettings(certificate)),
  };
  const lines = Object.entries(settings).map(([key, value]) => `${key}=${value}\n`);
  writeFileSync(join(cwd, 'server.properties'), lines.join(''));

  const java = [
    ...['-Xmx512m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-XX:-UsePerfData'],
    '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn',
    '-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info',
    ...['-cp', join(await jars(), '*')],
  ];
  const users = (certificate ? ['SCRAM-SHA-256', 'SCRAM-SHA-512'] : []).flatMap((mechanism) => [
    '--add-scram',
    `${mechanism}=[name=${USER.username},password=${USER.password}]`,
  ]);
  const format = ['format', '-t', CLUSTER_ID, '-c', 'server.properties', ...users];
  await output('java', [...java, 'kafka.tools.StorageTool', ...format], { cwd });

  let child: Child | undefined;
  const kill = async () => void (await child?.stop('SIGKILL'));
  return {
    brokers: [plain],
    secure: certificate && {
      brokers: [secure],
      certificatePath: certificate.certificatePath,
      mechanisms: ['plain', 'scram-sha-256', 'scram-sha-512'],
    },
    async start() {
      if (child?.running) return;
      const started = new Child('java', [...java, 'kafka.Kafka', 'server.properties'], { cwd });
      child = started;
      await started.until('Kafka to start', () => started.stderr.includes('Kafka Server started'));
    },
    kill,
    async remove() {
      await kill();
      rmSync(cwd, { recursive: true, force: true });
    },
  };
}

function secureSettings({ keystorePath }: Certificate): Record<string, string> {
  const modules = 'org.apache.kafka.common.security';
  const scram = `${modules}.scram.ScramLoginModule required;`;
  return {
    'ssl.keystore.type': 'PKCS12',
    'ssl.keystore.location': keystorePath,
    'ssl.keystore.password': KEYSTORE_PASSWORD,
    'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512',
    'listener.name.secure.plain.sasl.jaas.config': `${modules}.plain.PlainLoginModule required user_${USER.username}="${USER.password}";`,
    'listener.name.secure.scram-sha-256.sasl.jaas.config': scram,
    'listener.name.secure.scram-sha-512.sasl.jaas.config': scram,
  };
}
