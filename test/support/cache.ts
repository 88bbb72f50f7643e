import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const CACHE = fileURLToPath(new URL('../../node_modules/.cache/switchwatch', import.meta.url));

/** A folder that `fill` downloads into the first time, and again when the recipe changes. */
export async function cachedFolder(
  name: string,
  recipe: string | Buffer,
  fill: (folder: string) => Promise<unknown>,
): Promise<string> {
  const version = createHash('sha256').update(recipe).digest('hex').slice(0, 12);
  const folder = join(CACHE, `${name}-${version}`);
  if (existsSync(folder)) return folder;
  mkdirSync(CACHE, { recursive: true });
  const partial = mkdtempSync(`${folder}-`);
  try {
    await fill(partial);
    // Another test file may have fetched it meanwhile.
    if (!existsSync(folder)) renameSync(partial, folder);
  } finally {
    rmSync(partial, { recursive: true, force: true });
  }
  return folder;
}
