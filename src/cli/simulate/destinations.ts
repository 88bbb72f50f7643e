import { open } from 'node:fs/promises';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import type { KafkaSettings } from '../../config/kafka.js';
import type { FeedItem } from '../../simulation/feed.js';

export interface Destination {
  write(kind: FeedItem['kind'], lines: readonly string[]): Promise<void>;
  close(): Promise<void>;
}

/** Standard output, if there is no path or it is `-`. */
export async function openOutput(path = '-'): Promise<Destination> {
  const textOf = (lines: readonly string[]): string => `${lines.join('\n')}\n`;
  if (path === '-') {
    const write = promisify<string, void>(process.stdout.write.bind(process.stdout));
    return { write: (_, lines) => write(textOf(lines)), close: () => Promise.resolve() };
  }
  const file = await open(path, 'w');
  // Gzip members that follow each other form one valid file.
  const encode = path.endsWith('.gz') ? gzipSync : (text: string): string => text;
  return { write: (_, lines) => file.writeFile(encode(textOf(lines))), close: () => file.close() };
}

/** Assignments go to the first topic, and outcomes to the last. */
export async function openKafka(settings: KafkaSettings): Promise<Destination> {
  const { KafkaProducer } = await import('../../sources/kafka/producer.js');
  const producer = await KafkaProducer.connect(settings);
  const { topics } = settings;
  return {
    write: (kind, lines) =>
      producer.send(topics[kind === 'assignments' ? 0 : topics.length - 1], lines),
    close: () => producer.close(),
  };
}
