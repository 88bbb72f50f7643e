import { generateKeyPairSync } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { freePort } from '../ports.js';
import { scratchFolder } from '../scratch.js';
import { KEYSTORE_PASSWORD, type Certificate } from './certificate.js';
import { createJarProcess } from './jar-process.js';
import { AUDIENCE, NODE_SETTINGS, USER, type KafkaNode } from './node.js';

/** Apache Kafka from its jars, as one KRaft node on loopback. */
export async function createJarNode(certificate?: Certificate): Promise<KafkaNode> {
  const cwd = scratchFolder('kafka');
  const ports = await Promise.all([freePort(), freePort(), freePort(), freePort()]);
  const [plain, secure, mutual, controller] = ports.map((port) => `127.0.0.1:${port}`);
  const listeners = `PLAINTEXT://${plain}${certificate ? `,SECURE://${secure},MUTUAL://${mutual}` : ''}`;
  const { tokenKey, keysUrl } = createTokenKeys(cwd);
  const settings = {
    ...NODE_SETTINGS,
    'node.id': '1',
    'process.roles': 'broker,controller',
    listeners: `${listeners},CONTROLLER://${controller}`,
    'advertised.listeners': listeners,
    'listener.security.protocol.map':
      'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SECURE:SASL_SSL,MUTUAL:SSL',
    'controller.listener.names': 'CONTROLLER',
    'controller.quorum.voters': `1@${controller}`,
    ...(certificate && secureSettings(certificate, keysUrl)),
  };
  const { start, kill, remove } = await createJarProcess(cwd, settings, {
    formatArgs: (certificate ? ['SCRAM-SHA-256', 'SCRAM-SHA-512'] : []).flatMap((mechanism) => [
      '--add-scram',
      `${mechanism}=[name=${USER.username},password=${USER.password}]`,
    ]),
    javaArgs: [`-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls=${keysUrl}`],
  });
  return {
    brokers: [plain],
    secure: certificate && {
      brokers: [secure],
      certificatePath: certificate.certificatePath,
      mechanisms: ['plain', 'scram-sha-256', 'scram-sha-512'],
    },
    local: {
      dataPath: join(cwd, 'data'),
      ...(certificate && { tokenKey, mutual: { brokers: [mutual], ...certificate.client } }),
    },
    start,
    kill,
    remove,
  };
}

function createTokenKeys(folder: string) {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const path = join(folder, 'token-keys.json');
  writeFileSync(
    path,
    JSON.stringify({ keys: [{ ...publicKey.export({ format: 'jwk' }), kid: 'test' }] }),
  );
  return {
    tokenKey: String(privateKey.export({ type: 'pkcs8', format: 'pem' })),
    keysUrl: pathToFileURL(path).href,
  };
}

function secureSettings(
  { keystorePath, client }: Certificate,
  keysUrl: string,
): Record<string, string> {
  const modules = 'org.apache.kafka.common.security';
  const scram = `${modules}.scram.ScramLoginModule required;`;
  const oauth = 'listener.name.secure.oauthbearer';
  return {
    'ssl.keystore.type': 'PKCS12',
    'ssl.keystore.location': keystorePath,
    'ssl.keystore.password': KEYSTORE_PASSWORD,
    'listener.name.mutual.ssl.client.auth': 'required',
    'listener.name.mutual.ssl.truststore.type': 'PEM',
    'listener.name.mutual.ssl.truststore.location': client.certPath,
    'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER',
    'listener.name.secure.plain.sasl.jaas.config': `${modules}.plain.PlainLoginModule required user_${USER.username}="${USER.password}";`,
    'listener.name.secure.scram-sha-256.sasl.jaas.config': scram,
    'listener.name.secure.scram-sha-512.sasl.jaas.config': scram,
    [`${oauth}.sasl.jaas.config`]: `${modules}.oauthbearer.OAuthBearerLoginModule required;`,
    [`${oauth}.sasl.server.callback.handler.class`]: `${modules}.oauthbearer.OAuthBearerValidatorCallbackHandler`,
    // With this, the broker hangs up on a connection whose token has expired.
    [`${oauth}.connections.max.reauth.ms`]: '3600000',
    'sasl.oauthbearer.jwks.endpoint.url': keysUrl,
    'sasl.oauthbearer.expected.audience': AUDIENCE,
  };
}
