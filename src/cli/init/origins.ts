/** Where `init` takes its events from. */
import { statSync } from 'node:fs';
import { basename, relative, resolve } from 'node:path';
import type { DraftOptions } from '../../draft/draft.js';
import { readSample, type Sample } from '../../draft/sample/sample.js';
import { tabulateTopics } from '../../draft/sample/topics.js';
import type { FoldedEvents } from '../../events/folding/cell-accumulator.js';
import { quoteSome } from '../../events/rejection.js';
import { DEFAULT_INPUT, type EventSettings } from '../../events/settings.js';
import { STANDARD_INPUT } from '../../files/read.js';
import { readTopicSample } from '../../sources/topic-sample.js';
import { foldEventFiles, withProgress } from '../event-files.js';
import { foldTopicSample } from '../topic-events.js';
import { connectionOf, type KafkaSection } from './connection.js';
import type { InitOptions } from './options.js';

export interface Origin extends Pick<DraftOptions, 'name' | 'file'> {
  readonly sample: Sample;
  /** As messages call it. */
  readonly noun: string;
  readonly connection?: KafkaSection;
  /** Reads the events again under a draft. A pipe cannot. */
  readonly fold?: (settings: EventSettings) => Promise<FoldedEvents> | FoldedEvents;
}

/** `directory` is where the draft is saved; undefined for standard output. */
export async function fromFile(path: string, directory: string | undefined): Promise<Origin> {
  const sample = await withProgress([path], (onBytes) => readSample(path, DEFAULT_INPUT, onBytes));
  const name = path === STANDARD_INPUT ? 'experiment' : basename(path).split('.')[0];
  if (path === STANDARD_INPUT || !statSync(path).isFile())
    return { sample, name, noun: 'the file', file: null };
  // Standard output may be saved anywhere, so only an absolute path is sure to hold.
  const file = directory === undefined ? resolve(path) : relative(directory, path);
  return {
    sample,
    name,
    noun: 'the file',
    file,
    fold: (settings) => foldEventFiles(settings, [path]),
  };
}

export async function fromKafka(options: InitOptions): Promise<Origin> {
  const connection = connectionOf(options);
  const { topics } = connection.settings;
  const size = { records: options.sample, withOldest: true };
  const read = await readTopicSample(connection.settings, size, '--schema-registry');
  const sample = tabulateTopics(read, topics);
  const silent = topics.filter((topic) => !sample.topic?.tally.has(topic));
  if (silent.length > 0) {
    process.stderr.write(
      `warning: ${quoteSome(silent)} gave no event, so the draft knows nothing of it.\n`,
    );
  }
  return {
    sample,
    name: 'experiment',
    noun: 'the sample',
    file: null,
    connection,
    fold: (settings) => foldTopicSample(settings, read),
  };
}
