import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import type { KafkaSettings } from '../../../src/config/kafka.js';
import { USER, type BrokerAddress } from '../../support/kafka/node.js';
import { sharedBroker } from '../../support/kafka/shared-broker.js';
import { createTopic, produce } from '../../support/kafka/topics.js';
import { KAFKA, lacks, OPENSSL } from '../../support/parts.js';
import { settingsFor, startSource } from './fixture.js';

describe.skipIf(lacks(KAFKA, OPENSSL))('TLS and SASL', () => {
  let secure: NonNullable<BrokerAddress['secure']>;
  let topic: string;
  beforeAll(async () => {
    const broker = await sharedBroker();
    secure = broker.secure!;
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
});
