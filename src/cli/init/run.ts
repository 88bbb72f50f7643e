/** The work of `init`: draft, ask, write, and try the draft on the events. */
import { existsSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { parseConfigText } from '../../config/document.js';
import { loadConfig } from '../../config/load.js';
import type { ConfigInput } from '../../config/schema/config.js';
import { draftConfig, type Draft } from '../../draft/draft.js';
import type { Answer } from '../../draft/inquiry.js';
import { renderDraft } from '../../draft/render.js';
import { counted } from '../../experiment/counted.js';
import { InputError } from '../../experiment/input-error.js';
import { STANDARD_INPUT } from '../../files/read.js';
import { outputFile } from '../options.js';
import { printableLines } from '../terminal.js';
import { interview } from './interview.js';
import type { InitOptions } from './options.js';
import { fromFile, fromKafka, type Origin } from './origins.js';

export async function writeDraft(path: string | undefined, options: InitOptions): Promise<void> {
  const { force, kafka, topics, login, schemaRegistry } = options;
  const output = outputFile(options.output);
  const isLive = (kafka ?? topics ?? login ?? schemaRegistry) !== undefined;
  if (isLive === (path !== undefined)) {
    throw new InputError('Name either a file of events, or --kafka BROKERS --topics TOPICS.');
  }
  if (output !== undefined && existsSync(output)) {
    if (path !== undefined && resolve(output) === resolve(path)) {
      throw new InputError(`${output} is the file of events.`);
    }
    if (!force) throw new InputError(`${output} exists: add --force to overwrite it.`);
  }
  const directory = output === undefined ? undefined : resolve(dirname(output));
  const origin = path === undefined ? await fromKafka(options) : await fromFile(path, directory);

  const draftWith = (more: readonly Answer[]): Draft =>
    draftConfig(origin.sample, { ...origin, answers: [...(options.answer ?? []), ...more] });
  const canAsk =
    options.prompt && path !== STANDARD_INPUT && process.stdin.isTTY && process.stderr.isTTY;
  const draft = canAsk ? await interview(draftWith, process.stdin, process.stderr) : draftWith([]);
  const text = renderDraft(draft, origin.connection?.section);
  if (output === undefined) process.stdout.write(text);
  else writeFileSync(output, text);

  tell(describeDraft(draft, origin));
  if (draft.questions.length === 0) await tryDraft(text, origin, directory);
}

function tell(lines: readonly string[]): void {
  process.stderr.write(`${printableLines(lines.join('\n'))}\n`);
}

function describeDraft({ guesses, questions }: Draft, { noun, connection }: Origin): string[] {
  const variables = Object.keys(connection?.secrets ?? {});
  const open = [
    `warning: ${counted(questions.length, 'question')} left open, so the draft does not load yet. ` +
      'Replace each FILL IN in it, or run init again with these answers:',
    ...questions.flatMap(({ key, text }) => [`  --answer ${key}=...`, `      ${text}`]),
  ];
  return [
    `Guessed from ${noun}:`,
    ...new Set(guesses.map((guess) => `  - ${guess.text}`)),
    'Not guessed: interference and carryover. The draft assumes neither.',
    ...(variables.length > 0 ? [`The draft holds no secret: set ${variables.join(', ')}.`] : []),
    ...(questions.length > 0 ? open : []),
  ];
}

async function tryDraft(text: string, origin: Origin, directory?: string): Promise<void> {
  const config = await loadConfig(parseConfigText(text, 'draft').value as ConfigInput, {
    directory,
    env: { ...process.env, ...origin.connection?.secrets },
  });
  if (origin.fold === undefined) return;
  const { events } = await origin.fold(config);
  const rejected = Object.values(events.rejected).reduce((sum, count) => sum + count, 0);
  if (events.duplicate > 0) {
    const repeats = counted(events.duplicate, 'event');
    tell([`warning: ${repeats} left out as repeats. Check which field is the id.`]);
  }
  if (rejected > 0 && origin.connection) {
    tell([`warning: ${counted(rejected, 'event')} rejected. switchwatch check --kafka shows why.`]);
  }
  const ignored = events.ignored ? `, and ${events.ignored.toLocaleString('en')} ignored` : '';
  tell([
    `With this draft, ${counted(events.accepted, 'event')} of ${origin.noun} can be used${ignored}.`,
  ]);
}
