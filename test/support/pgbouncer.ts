import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { Child } from './child.js';
import { program } from './parts.js';
import { freePort } from './ports.js';
import { serverUser } from './postgres.js';
import { scratchFolder } from './scratch.js';

export const PGBOUNCER = program('pgbouncer', 'pgbouncer');

/** The URL of the same database behind a real PgBouncer in transaction mode, until the test ends. */
export async function behindPgBouncer(url: string, poolSize = 5): Promise<string> {
  const target = new URL(url);
  const [cwd, port] = [scratchFolder('pgbouncer'), await freePort()];
  writeFileSync(join(cwd, 'users'), `"${target.username}" "${target.password}"\n`);
  writeFileSync(
    join(cwd, 'pgbouncer.ini'),
    [
      '[databases]',
      `${target.pathname.slice(1)} = host=${target.hostname} port=${target.port}`,
      '[pgbouncer]',
      'listen_addr = 127.0.0.1',
      `listen_port = ${port}`,
      'unix_socket_dir =',
      'auth_type = scram-sha-256',
      'auth_file = users',
      'pool_mode = transaction',
      `default_pool_size = ${poolSize}`,
    ].join('\n'),
  );
  const user = serverUser() ? ['--user=nobody'] : [];
  const bouncer = new Child('pgbouncer', [...user, 'pgbouncer.ini'], { cwd });
  onTestFinished(async () => void (await bouncer.stop('SIGKILL')));
  await bouncer.until('PgBouncer', () => bouncer.stderr.includes('process up'));
  target.host = `127.0.0.1:${port}`;
  return target.href;
}
