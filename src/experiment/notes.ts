/** The names under which `PeriodCells.notes` counts things. They are stored, and must not change. */
export const NOTES = {
  /** Ids without a version that came with different values. */
  changed: (outcome: string): string => `changed:${outcome}`,
  /** Ids whose highest version came with different values. */
  tied: (outcome: string): string => `tied:${outcome}`,
  /** Ids whose versions were in different units or periods. */
  moved: (outcome: string): string => `moved:${outcome}`,
  /** Whether a mean's outcome came beside another, and the events that had no outcome at all. */
  accompanied: (outcome: string): string => `accompanied:${outcome}`,
  bare: (outcome: string): string => `bare:${outcome}`,
  /** Whether Debezium's updates were read without `envelope`. */
  unopened: 'unopened-envelope',
  /** Whether outcomes named no unit, and so also fit an experiment on another. */
  shared: 'shared',
} as const;

/** The count of a note that only says that something happened. Adding it again changes nothing. */
export const EVER = Infinity;
