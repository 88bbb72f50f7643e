import { createHash } from 'node:crypto';
import { z } from 'zod';
import type { LogRecord, Position } from '../record-sink.js';
import { NO_EPOCH } from './protocol/request.js';

const markSchema = z.object({ offset: z.number(), digest: z.string() });

/** A stored format: add only fields that have a default. */
const bookmarkSchema = z.object({
  /** The group member that reads the partition. A new owner's first write fences the old one. */
  owner: z.string().default(''),
  /** The topic, and its leader's epoch, in whose log the offset was last known to hold. */
  topicId: z.string().nullable().default(null),
  epoch: z.number().default(NO_EPOCH),
  /** The first and the latest record read. They tell what ids and epochs cannot, or stand in. */
  first: markSchema.nullable().default(null),
  last: markSchema.nullable().default(null),
  /** Where damage began, until the broker has again served a batch that was asked for. */
  damagedAt: z.number().nullable().default(null),
  lostOffsets: z.number().default(0),
  resets: z.number().default(0),
});

export type Mark = z.infer<typeof markSchema>;

/** A position with its bookmark spelled out. */
export type BookmarkedPosition = Readonly<z.infer<typeof bookmarkSchema> & { offset: number }>;

export function unreadPlace(offset: number): BookmarkedPosition {
  return { ...bookmarkSchema.parse({}), offset };
}

export function toPlace({ offset, bookmark }: Position): BookmarkedPosition {
  return { ...bookmarkSchema.parse(JSON.parse(bookmark)), offset };
}

export function toPosition({ offset, ...bookmark }: BookmarkedPosition): Position {
  return { offset, bookmark: JSON.stringify(bookmark) };
}

export function markOf({ offset, timestamp, value }: Required<LogRecord>): Mark {
  const hash = createHash('sha256')
    .update(`${timestamp}:`)
    .update(value ?? '');
  return { offset, digest: hash.digest('hex').slice(0, 16) };
}
