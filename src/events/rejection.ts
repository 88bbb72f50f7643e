export const REJECTION_REASONS = [
  'tombstone',
  'too-large',
  'bad-json',
  'unknown-schema',
  'bad-encoding',
  'bad-row',
  'bad-envelope',
  'bad-field',
  'missing-id',
  'no-content',
  'unknown-experiment',
  'ambiguous-experiment',
  'missing-unit',
  'unknown-unit',
  'unknown-arm',
  'unknown-metric',
  'missing-value',
  'bad-value',
  'ambiguous-value',
  'missing-time',
  'bad-period',
  'bad-timestamp',
  'ambiguous-timestamp',
  'no-clock',
  'before-start',
  'future',
] as const;
export type RejectionReason = (typeof REJECTION_REASONS)[number];

/** Why an event, or a part of one, cannot be used. */
export class Rejection {
  constructor(
    readonly reason: RejectionReason,
    /** One line, free of control characters. */
    readonly message: string,
    /**
     * Set when other parts of the event were used: the unused parts as JSON Lines. Sending this
     * again, rather than the event, counts nothing twice.
     */
    readonly remainder?: string,
    /** Where a record held several events: the reasons of the others that were rejected. */
    readonly others?: readonly RejectionReason[],
  ) {}
}

/** Escapes what could move a terminal's cursor, or reorder the text around it. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** The start of a user's text, fit for a one-line message. */
export function excerpt(text: string, length: number): string {
  return printable(text.length > length ? `${text.slice(0, length)}…` : text);
}

/** A user's value as a message shows it. */
export function quote(value: unknown): string {
  if (typeof value === 'string') return `"${excerpt(value, 60)}"`;
  if (typeof value !== 'object' || value === null) return excerpt(String(value), 60);
  return Array.isArray(value) ? 'a list' : 'an object';
}

/** The first few names of a list, for a message. */
export function quoteSome(names: readonly string[], limit = 8): string {
  const more = names.length > limit ? ` and ${names.length - limit} more` : '';
  return names.slice(0, limit).map(quote).join(', ') + more;
}
