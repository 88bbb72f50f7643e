import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const FIXTURES = join(import.meta.dirname, '..', 'fixtures');

/** A small experiment: `config.json`, `expected.json`, and events in a file of any kind. */
export interface Case {
  readonly name: string;
  readonly directory: string;
  readonly configPath: string;
  readonly eventsPath: string;
  readonly expected: unknown;
}

export function casesIn(folder: 'cases' | 'vectors'): Case[] {
  return readdirSync(join(FIXTURES, folder)).map((name) => {
    const directory = join(FIXTURES, folder, name);
    const [events] = readdirSync(directory).filter((file) => file.startsWith('events.'));
    return {
      name,
      directory,
      configPath: join(directory, 'config.json'),
      eventsPath: join(directory, events),
      expected: JSON.parse(readFileSync(join(directory, 'expected.json'), 'utf8')),
    };
  });
}
