/** Set well above real use, so that a mistake is refused at once instead of exhausting memory. */
export const LIMITS = {
  fileBytes: 64 * 2 ** 20,
  nesting: 32,
  experiments: 10_000,
  units: 2_000_000,
  edges: 20_000_000,
  metrics: 1000,
  contrasts: 1000,
  blockSize: 100,
  carryover: 500,
  window: 500,
  exclusions: 10_000,
  /** Entries of `draws` or of a ramp. */
  scheduleEntries: 1_000_000,
} as const;
