/** Reads a URL's TLS settings as psql does. The driver would take `prefer` and `require` for `verify-full`. */
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import pg from 'pg';
import { InputError } from '../experiment/input-error.js';

export interface Attempt {
  readonly connectionString: string;
  readonly ssl: ConnectionOptions | false;
}

/** Whether each way to connect uses TLS, in the order in which they are tried. */
const MODES = new Map([
  ['disable', [false]],
  ['allow', [false, true]],
  ['prefer', [true, false]],
  ['require', [true]],
  ['verify-ca', [true]],
  ['verify-full', [true]],
  ['no-verify', [true]], // The driver's own.
]);
/** The driver's `ssl` parameter, which counts where there is no `sslmode`. */
const MODE_OF_SSL = new Map([
  ['0', 'disable'],
  ['false', 'disable'],
  ['no-verify', 'no-verify'],
]);
const DEFAULT_FILES = {
  sslrootcert: 'root.crt',
  sslcert: 'postgresql.crt',
  sslkey: 'postgresql.key',
};
const FILE_PARAMETERS = Object.keys(DEFAULT_FILES);
const OUR_PARAMETERS = ['ssl', 'sslmode', ...FILE_PARAMETERS];

export function connectionAttempts(url: string): Attempt[] {
  const [address, query = ''] = url.split(/\?(.*)/s);
  const parameters = new URLSearchParams(query);
  const others = query.split('&').filter((pair) => !OUR_PARAMETERS.includes(pair.split('=')[0]));
  const connectionString = `${address}?${others.join('&')}`;
  const mode = modeOf(parameters);
  const ways = MODES.get(mode);
  if (ways === undefined) {
    throw new InputError(`store.url: sslmode must be one of ${[...MODES.keys()].join(', ')}.`);
  }
  if (isSocket(connectionString)) return [{ connectionString, ssl: false }];
  return ways.map((tls) => ({ connectionString, ssl: tls && tlsOptions(mode, parameters) }));
}

function modeOf(parameters: URLSearchParams): string {
  const [mode, ssl] = [parameters.get('sslmode'), parameters.get('ssl')];
  if (mode) return mode;
  if (ssl) return MODE_OF_SSL.get(ssl) ?? 'verify-full';
  // psql would settle for less here, but these URLs have always been verified.
  if ([...FILE_PARAMETERS, 'sslnegotiation'].some((name) => parameters.has(name))) {
    return 'verify-full';
  }
  return process.env.PGSSLMODE || 'prefer';
}

function isSocket(connectionString: string): boolean {
  try {
    return new pg.Client({ connectionString, ssl: true }).host.startsWith('/');
  } catch (error) {
    // Only the message is kept, since the error may hold the URL with its password.
    throw new InputError(`store.url: cannot use PostgreSQL: ${(error as Error).message}.`);
  }
}

function tlsOptions(mode: string, parameters: URLSearchParams): ConnectionOptions {
  const given = (name: string): string | undefined =>
    parameters.get(name) || process.env[`PG${name.toUpperCase()}`];
  const read = (name: keyof typeof DEFAULT_FILES): Buffer | undefined => {
    const usual = join(homedir(), '.postgresql', DEFAULT_FILES[name]);
    const path = given(name) || (existsSync(usual) ? usual : undefined);
    try {
      return path === undefined ? undefined : readFileSync(path);
    } catch (error) {
      throw new InputError(`store.url: cannot read ${name}: ${(error as Error).message}.`);
    }
  };
  const identity = { cert: read('sslcert'), key: read('sslkey') };
  if (given('sslrootcert') === 'system') return identity;
  const ca = mode === 'no-verify' ? undefined : read('sslrootcert');
  if (mode === 'verify-full') return { ...identity, ca };
  if (ca) return { ...identity, ca, checkServerIdentity: () => undefined };
  // Anybody can get a certificate from a public authority, so `verify-ca` then checks the name too.
  return { ...identity, rejectUnauthorized: mode === 'verify-ca' };
}
