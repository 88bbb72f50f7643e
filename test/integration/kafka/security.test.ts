import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import type { KafkaSettings } from '../../../src/config/kafka.js';
import { KafkaProducer } from '../../../src/sources/kafka/producer.js';
import { KEYSTORE_PASSWORD } from '../../support/kafka/certificate.js';
import { USER, type BrokerAddress } from '../../support/kafka/node.js';
import { sharedBroker } from '../../support/kafka/shared-broker.js';
import { createTopic, produce, uniqueName } from '../../support/kafka/topics.js';
import { startTokenEndpoint } from '../../support/kafka/token-endpoint.js';
import { dockerRuns, KAFKA, lacks, OPENSSL } from '../../support/parts.js';
import { until } from '../../support/poll.js';
import { numbered, settingsFor, startSource } from './fixture.js';

describe.skipIf(lacks(KAFKA, OPENSSL))('TLS and SASL', () => {
  let secure: NonNullable<BrokerAddress['secure']>;
  let local: BrokerAddress['local'];
  let topic: string;
  beforeAll(async () => {
    const broker = await sharedBroker();
    [secure, local] = [broker.secure!, broker.local];
    topic = await createTopic(broker, 1);
    await produce(broker, topic, ['private']);
  });

  const start = (overrides: Partial<KafkaSettings>) =>
    startSource(
      settingsFor(secure, [topic], {
        ssl: { ca: readFileSync(secure.certificatePath, 'utf8'), rejectUnauthorized: true },
        sasl: { mechanism: 'scram-sha-512', ...USER },
        ...overrides,
      }),
    );

  it.for(['plain', 'scram-sha-256', 'scram-sha-512'] as const)(
    'reads with %s over TLS',
    async (mechanism, { skip }) => {
      skip(!secure.mechanisms.includes(mechanism), 'the container offers one mechanism');
      const { log, expectStored } = start({ sasl: { mechanism, ...USER } });
      await expectStored(['private']);
      expect(log()).not.toContain(USER.password);
    },
  );

  it('names a failed login, and shows no password', async () => {
    const sasl = { mechanism: 'scram-sha-512', ...USER, password: 'not-the-password' } as const;
    const { source, log, problem } = start({ sasl });
    await problem(/authentication failed/i);
    expect(log() + JSON.stringify(source.status())).not.toContain(sasl.password);
  });

  it('refuses a certificate that it does not trust', async () => {
    await start({ ssl: true }).problem(/self.signed certificate/);
  });

  it.each([{ ssl: false }, { sasl: undefined }])(
    'points to the settings with %o',
    async (wrong) => {
      await start(wrong).problem(/kafka\.ssl and kafka\.sasl/);
    },
  );

  describe.skipIf(dockerRuns())('client certificates', () => {
    const pem = (path: string) => readFileSync(path, 'utf8');
    const startMutual = (client: object) =>
      start({
        brokers: local!.mutual!.brokers,
        sasl: undefined,
        ssl: { ca: pem(secure.certificatePath), rejectUnauthorized: true, ...client },
      });
    const identity = () => ({
      cert: pem(local!.mutual!.certPath),
      key: pem(local!.mutual!.keyPath),
    });

    it('let it read, with a key that has a passphrase', async () => {
      await startMutual({ ...identity(), passphrase: KEYSTORE_PASSWORD }).expectStored(['private']);
    });

    it('are pointed to when the broker demands one', async () => {
      await startMutual({}).problem(/kafka\.ssl/);
    });

    it('are not used with the wrong passphrase', async () => {
      await startMutual({ ...identity(), passphrase: 'wrong' }).problem(/decrypt/);
    });
  });

  describe.skipIf(dockerRuns())('OAUTHBEARER', () => {
    async function provider(options: Parameters<typeof startTokenEndpoint>[1] = {}) {
      const endpoint = await startTokenEndpoint(local!.tokenKey!, options);
      onTestFinished(endpoint.close);
      const ssl = { ca: readFileSync(secure.certificatePath, 'utf8'), rejectUnauthorized: true };
      return { endpoint, login: { ssl, sasl: undefined, token: endpoint.settings } };
    }

    it('writes, and reads without a break while one token after another expires', async () => {
      const { endpoint, login } = await provider({ lifetimeSeconds: 6 });
      const settings = settingsFor(secure, [uniqueName('events')], login);
      const producer = await KafkaProducer.connect(settings);
      await producer.send(settings.topics[0], ['first']);
      await producer.close();

      const { log, expectStored } = startSource(settings);
      await expectStored(['first']);
      const issued = endpoint.tokens.length;
      await until('three more tokens', () => endpoint.tokens.length >= issued + 3);
      await produce(await sharedBroker(), settings.topics[0], numbered('later', 3));
      await expectStored(['first', ...numbered('later', 3)]);
      expect(log().match(/Joined the consumer group/g)).toHaveLength(1);
      for (const secret of [...endpoint.tokens, login.token.clientSecret]) {
        expect(log()).not.toContain(secret);
      }
    });

    it('shares one token among its connections, from a provider that wants a form', async () => {
      const { endpoint, login } = await provider({ credentialsIn: 'form' });
      await start(login).expectStored(['private']);
      expect(endpoint.tokens).toHaveLength(1);
    });

    it("gives the provider's reason for refusing the client, and no secret", async () => {
      const { login } = await provider();
      const { log, problem } = start({
        ...login,
        token: { ...login.token, clientSecret: 'not-it' },
      });
      await problem(/kafka\.sasl\.tokenUrl.*401 invalid_client/);
      expect(log()).not.toContain('not-it');
    });

    it('says that the broker refused a token, and asks for another', async () => {
      const options = { audience: 'someone-else' as string | undefined };
      const { problem, expectStored } = start((await provider(options)).login);
      await problem(/refused the token.*invalid_token/);
      options.audience = undefined;
      await expectStored(['private']);
    });
  });

  it('names the package that aws-msk-iam needs', async () => {
    // Were the package installed, it would go looking for credentials.
    expect(() => createRequire(import.meta.url).resolve('aws-msk-iam-sasl-signer-js')).toThrow();
    const token = { mechanism: 'aws-msk-iam', region: 'eu-west-1' } as const;
    await start({ sasl: undefined, token }).problem(/npm install aws-msk-iam-sasl-signer-js/);
  });
});
