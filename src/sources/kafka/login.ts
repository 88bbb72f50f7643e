import type { AuthenticationProviderArgs, SASLOptions, Mechanism } from 'kafkajs';
import type { KafkaSettings, TokenSettings } from '../../config/kafka.js';
import { TokenCache } from './tokens/cache.js';
import { requestToken } from './tokens/client-credentials.js';
import { signToken } from './tokens/msk-iam.js';

/** How a client's connections log in. They share one, and with it their token. */
export interface Login {
  readonly options: SASLOptions | Mechanism | undefined;
  /** Gets what a login needs from elsewhere, so that a failure there is not blamed on a broker. */
  prepare(): Promise<unknown>;
}

export function createLogin({ sasl, token, connectionTimeout }: KafkaSettings): Login {
  // A copy, as kafkajs writes to it.
  if (!token)
    return { options: sasl && ({ ...sasl } as SASLOptions), prepare: () => Promise.resolve() };
  const tokens = new TokenCache(() =>
    token.mechanism === 'oauthbearer' ? requestToken(token, connectionTimeout) : signToken(token),
  );
  return {
    options: {
      mechanism: 'oauthbearer',
      authenticationProvider: (broker) => ({ authenticate: () => present(tokens, token, broker) }),
    },
    prepare: () => tokens.get(),
  };
}

/** RFC 7628. kafkajs's own takes a refusal for success, and then finds the connection closed. */
async function present(
  tokens: TokenCache,
  settings: TokenSettings,
  { saslAuthenticate }: AuthenticationProviderArgs,
): Promise<void> {
  const token = await tokens.get();
  const extensions = settings.mechanism === 'oauthbearer' ? settings.extensions : {};
  const pairs = Object.entries({ auth: `Bearer ${token}`, ...extensions });
  const message = Buffer.from(
    `n,,\x01${pairs.map((pair) => `${pair.join('=')}\x01`).join('')}\x01`,
  );
  // Both ways, kafkajs has the bytes after their length.
  const sized = Buffer.concat([Buffer.alloc(4), message]);
  sized.writeInt32BE(message.length);
  // Its types have two arguments here, but it takes one.
  const exchange = saslAuthenticate as unknown as (of: object) => Promise<string>;
  try {
    const refusal = await exchange({
      request: { encode: () => sized },
      response: { decode: (bytes: Buffer) => bytes.toString('utf8', 4), parse: String },
    });
    if (refusal !== '')
      throw new Error(`SASL authentication failed: the broker refused the token: ${refusal}`);
  } catch (error) {
    tokens.doubt();
    throw error;
  }
}
