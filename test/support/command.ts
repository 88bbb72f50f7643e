import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { answersOk, Child, type ChildOptions, type Outcome } from './child.js';
import { freePort } from './ports.js';
import { scratchFolder } from './scratch.js';

/** The built command. `npm test` builds it first. */
export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

export function startCommand(args: readonly string[], options?: ChildOptions): Child {
  return new Child(process.execPath, [MAIN, ...args], options);
}

export function runCommand(args: readonly string[], options?: ChildOptions): Promise<Outcome> {
  return startCommand(args, options).exited;
}

/** A configuration file for `run`, with a free port and a new store unless it names its own. */
export class MonitorSetup {
  private constructor(
    readonly configPath: string,
    readonly port: number,
  ) {}

  static async create(config: { server?: object; [key: string]: unknown }): Promise<MonitorSetup> {
    const path = join(scratchFolder('monitor'), 'switchwatch.json');
    const server = { host: '127.0.0.1', port: await freePort(), ...config.server };
    writeFileSync(path, JSON.stringify({ store: { path: 'switchwatch.db' }, ...config, server }));
    return new MonitorSetup(path, server.port);
  }

  /** Replaces some of the file's sections. */
  rewrite(sections: object): void {
    const config = JSON.parse(readFileSync(this.configPath, 'utf8')) as object;
    writeFileSync(this.configPath, JSON.stringify({ ...config, ...sections }));
  }

  /** Starts `run` without waiting for it. Call it again to restart on the same store and port. */
  launch(options?: ChildOptions): RunningMonitor {
    return new RunningMonitor(this, options);
  }
}

export class RunningMonitor extends Child {
  readonly url: string;

  constructor(
    readonly setup: MonitorSetup,
    options?: ChildOptions,
  ) {
    super(process.execPath, [MAIN, 'run', '--config', setup.configPath], options);
    this.url = `http://127.0.0.1:${setup.port}`;
  }

  async ready(): Promise<this> {
    await this.until('the monitor to be ready', () => answersOk(`${this.url}/readyz`));
    return this;
  }

  /** Rewrites its file, sends SIGHUP, and waits for the words in its log. */
  async reload(sections: object, words = 'Reloaded'): Promise<void> {
    const from = this.stderr.length;
    this.setup.rewrite(sections);
    this.process.kill('SIGHUP');
    await this.until(words, () => this.stderr.includes(words, from));
  }

  async get(path: string): Promise<string> {
    const response = await fetch(this.url + path, { signal: AbortSignal.timeout(30_000) });
    const body = await response.text();
    if (!response.ok) throw new Error(`GET ${path} answered ${response.status}: ${body}`);
    return body;
  }
}

/** Starts `run`, and waits until it is ready. */
export async function startMonitor(
  config: Parameters<typeof MonitorSetup.create>[0],
  options?: ChildOptions,
): Promise<RunningMonitor> {
  return (await MonitorSetup.create(config)).launch(options).ready();
}
