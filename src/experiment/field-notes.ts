/** Notes on whether events have the fields that the configuration names. Their names are stored. */

/** Something that at least one event should have. */
export type Expectation =
  | readonly [setting: 'id' | 'version' | 'where' | 'from', path: string]
  /** A field by which the source's events are of the kind that the outcome is about. */
  | readonly [setting: 'source', outcome: string, index: number];

/**
 * Something that no event should have: a value in other letter case, one of a type that its test
 * cannot match, or an id that lacks a part.
 */
export type Oddity =
  | readonly [kind: 'case', path: string, wanted: string]
  | readonly [kind: 'text' | 'object' | 'part', path: string];

export const FIELD_NOTES = { has: 'field-has:', lacks: 'field-lacks:', odd: 'field-odd:' } as const;

export function fieldNote(kind: keyof typeof FIELD_NOTES, subject: Expectation | Oddity): string {
  return FIELD_NOTES[kind] + JSON.stringify(subject);
}

/** Null for a note of another kind. */
export function subjectOf(kind: 'has' | 'lacks', note: string): Expectation | null;
export function subjectOf(kind: 'odd', note: string): Oddity | null;
export function subjectOf(kind: keyof typeof FIELD_NOTES, note: string): unknown {
  const prefix = FIELD_NOTES[kind];
  return note.startsWith(prefix) ? (JSON.parse(note.slice(prefix.length)) as unknown) : null;
}
