/** The work of `init`: draft, try the draft on the file, and write it. */
import { existsSync, statSync, writeFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import { parseConfigText } from '../config/document.js';
import { draftConfig } from '../draft/draft.js';
import { renderDraft } from '../draft/render.js';
import { loadConfig } from '../config/load.js';
import type { ConfigInput } from '../config/schema/config.js';
import { InputError } from '../experiment/input-error.js';
import { STANDARD_INPUT } from '../files/read.js';
import { foldEventFiles } from './event-files.js';
import { counted } from './format.js';
import type { InitOptions } from './init.js';
import { startProgress } from './progress.js';

export async function writeDraft(path: string, { output, force }: InitOptions): Promise<void> {
  if (output !== undefined && existsSync(output)) {
    if (resolve(output) === resolve(path)) throw new InputError(`${output} is the file of events.`);
    if (!force) throw new InputError(`${output} exists: add --force to overwrite it.`);
  }
  const size = path !== STANDARD_INPUT && existsSync(path) ? regularSize(path) : undefined;
  const directory = resolve(dirname(output ?? '.'));
  // Standard output may be saved anywhere, so only an absolute path is sure to hold.
  const file = output === undefined ? resolve(path) : relative(directory, path);

  const progress = startProgress('Reading events');
  let bytes = 0;
  const draft = await draftConfig(path, {
    file: size === undefined ? null : file,
    onBytes: (more) => progress.update((bytes += more), size),
  }).finally(() => progress.stop());
  const text = renderDraft(draft);
  if (output === undefined) process.stdout.write(text);
  else writeFileSync(output, text);

  const guesses = new Set(draft.guesses.map((guess) => `  - ${guess.text}\n`));
  process.stderr.write(`Guessed from the file:\n${[...guesses].join('')}`);
  process.stderr.write('Not guessed: interference and carryover. The draft assumes neither.\n');

  const config = await loadConfig(parseConfigText(text, 'draft').value as ConfigInput, {
    directory,
  });
  if (size === undefined) return;
  const { events } = await foldEventFiles(config, [path]);
  if (events.duplicate > 0) {
    const repeats = counted(events.duplicate, 'event');
    process.stderr.write(`warning: ${repeats} left out as repeats. Check which field is the id.\n`);
  }
  process.stderr.write(
    `With this draft, ${counted(events.accepted, 'event')} of the file can be used.\n`,
  );
}

/** Undefined for a pipe, which can be read only once. */
function regularSize(path: string): number | undefined {
  const stats = statSync(path);
  return stats.isFile() ? stats.size : undefined;
}
