import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { output } from '../child.js';
import { scratchFolder } from '../scratch.js';

export const KEYSTORE_PASSWORD = 'keystore-password';

export interface Certificate {
  /** PEM. It signs itself, so it is its own authority. */
  readonly certificatePath: string;
  readonly keystorePath: string;
  readonly keystore: Buffer;
  /** Another, for a client. Its key is encrypted with the same password. */
  readonly client: { certPath: string; keyPath: string };
}

export async function createCertificate(): Promise<Certificate> {
  const cwd = scratchFolder('certificate');
  const openssl = (args: string) => output('openssl', args.split(' '), { cwd });
  await openssl(
    'req -x509 -newkey rsa:2048 -nodes -days 2 -keyout key.pem -out certificate.pem' +
      ' -subj /CN=localhost -addext subjectAltName=DNS:localhost,IP:127.0.0.1',
  );
  await openssl(
    `pkcs12 -export -in certificate.pem -inkey key.pem -out keystore.p12 -passout pass:${KEYSTORE_PASSWORD}`,
  );
  await openssl(
    'req -x509 -newkey rsa:2048 -days 2 -keyout client-key.pem -out client.pem' +
      ` -subj /CN=monitor -passout pass:${KEYSTORE_PASSWORD}`,
  );
  const keystorePath = join(cwd, 'keystore.p12');
  return {
    certificatePath: join(cwd, 'certificate.pem'),
    keystorePath,
    client: { certPath: join(cwd, 'client.pem'), keyPath: join(cwd, 'client-key.pem') },
    keystore: readFileSync(keystorePath),
  };
}
