/** Amazon MSK takes, as an OAUTHBEARER token, a request that is signed with IAM credentials. */
import { createRequire } from 'node:module';
import type { MskIamSettings } from '../../../config/kafka.js';
import { messageOf } from '../errors.js';
import type { Token } from './cache.js';

/** It brings 30 MB of the AWS SDK, so only those who need it install it. */
const SIGNER = 'aws-msk-iam-sasl-signer-js';

interface Signer {
  generateAuthToken(options: { region: string }): Promise<{ token: string; expiryTime: number }>;
}

export async function signToken({ region }: MskIamSettings): Promise<Token> {
  const signer = loadSigner();
  const { token, expiryTime } = await signer
    .generateAuthToken({ region })
    .catch((error: unknown) => {
      throw new Error(`no token for aws-msk-iam: ${messageOf(error)}`, { cause: error });
    });
  return { value: token, lifetimeMs: expiryTime - Date.now() };
}

function loadSigner(): Signer {
  try {
    return createRequire(import.meta.url)(SIGNER) as Signer;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw error;
    const advice = `run "npm install ${SIGNER}" where switchwatch is installed`;
    throw new Error(`the mechanism aws-msk-iam needs a package: ${advice}`, { cause: error });
  }
}
