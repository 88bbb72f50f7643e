/** Where a search's clusters go. No file is ever overwritten. */
import { accessSync, constants, lstatSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { InputError } from '../../experiment/input-error.js';

/** Says now what would otherwise be found after minutes of work. */
export function requireNewFile(path: string): void {
  if (lstatSync(path, { throwIfNoEntry: false })) {
    throw new InputError(`--clusters: ${path} exists. Name a new file, or delete that one.`);
  }
  if (!isWritable(dirname(path))) {
    throw new InputError(`--clusters: the folder of ${path} is missing or read-only.`);
  }
}

/** Beside the configuration if its folder allows. A file that has this very text is used again. */
export function saveClusters(text: string, directory: string, id: string, named?: string): string {
  const folder = isWritable(directory) ? directory : '.';
  for (let count = 1; ; count++) {
    const path = named ?? join(folder, `${id}-clusters${count > 1 ? `-${count}` : ''}.csv`);
    try {
      writeFileSync(path, text, { flag: 'wx' });
      return path;
    } catch (error) {
      if (named !== undefined || (error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
      const isFile = statSync(path, { throwIfNoEntry: false })?.isFile();
      if (isFile && readFileSync(path, 'utf8') === text) return path;
    }
  }
}

function isWritable(folder: string): boolean {
  try {
    accessSync(folder, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
