import { spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';
import { until } from './poll.js';

export interface Outcome {
  /** Null if a signal ended the process. */
  readonly code: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

export interface ChildOptions extends Pick<SpawnOptions, 'cwd'> {
  /** Added to this process's environment. */
  readonly env?: NodeJS.ProcessEnv;
  readonly input?: string | Buffer;
}

const running = new Set<ChildProcess>();

export function killChildren(): void {
  for (const child of running) child.kill('SIGKILL');
}

process.prependListener('exit', killChildren);

/** A process whose output is kept, and that does not outlive the run. */
export class Child {
  readonly process: ChildProcess;
  readonly exited: Promise<Outcome>;
  stdout = '';
  stderr = '';

  constructor(command: string, args: readonly string[], { cwd, env, input }: ChildOptions = {}) {
    const child = spawn(command, args, { cwd, env: { ...process.env, ...env } });
    this.process = child;
    running.add(child);
    child.stdout.setEncoding('utf8').on('data', (text: string) => (this.stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text: string) => (this.stderr += text));
    child.on('error', (error) => (this.stderr += error.message));
    // A process may end without reading its input.
    child.stdin.on('error', () => undefined).end(input);
    this.exited = new Promise((resolve) =>
      child.once('close', (code) => {
        running.delete(child);
        resolve({ code, stdout: this.stdout, stderr: this.stderr });
      }),
    );
  }

  get running(): boolean {
    return running.has(this.process);
  }

  stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<Outcome> {
    this.process.kill(signal);
    return this.exited;
  }

  /** Polls like `until`, but fails at once if the process ends. A failure shows its output. */
  async until(what: string, probe: () => boolean | Promise<boolean>): Promise<void> {
    try {
      await until(what, () => !this.running || probe(), { timeoutMs: 170_000 });
      if (!this.running) throw new Error('The process ended');
    } catch (cause) {
      const output = (this.stdout + this.stderr).slice(-4000);
      throw new Error(`Gave up waiting for ${what}. Output:\n${output}`, { cause });
    }
  }
}

/** Runs a program that must succeed, and gives its standard output. */
export async function output(
  command: string,
  args: readonly string[],
  options?: ChildOptions,
): Promise<string> {
  const { code, stdout, stderr } = await new Child(command, args, options).exited;
  if (code !== 0)
    throw new Error(`${command} exited with ${code}:\n${stdout.slice(-2000)}${stderr}`);
  return stdout;
}

export async function answersOk(url: string): Promise<boolean> {
  const response = await fetch(url, { signal: AbortSignal.timeout(10_000) });
  await response.arrayBuffer();
  return response.ok;
}
