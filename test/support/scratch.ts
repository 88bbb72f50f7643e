import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

let root = process.env.SWITCHWATCH_TEST_SCRATCH;

/** The folder that holds all others. The process that makes it removes it on exit. */
export function scratchRoot(): string {
  if (root) return root;
  const made = mkdtempSync(join(tmpdir(), 'switchwatch-'));
  process.once('exit', () => rmSync(made, { recursive: true, force: true, maxRetries: 5 }));
  return (root = process.env.SWITCHWATCH_TEST_SCRATCH = made);
}

/** An empty folder that is removed when the run ends. */
export function scratchFolder(name: string): string {
  return mkdtempSync(join(scratchRoot(), `${name}-`));
}
