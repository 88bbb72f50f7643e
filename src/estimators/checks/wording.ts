export function percent(part: number, whole: number): string {
  return `${Number(((100 * part) / whole).toPrecision(3))}%`;
}

export function counted(count: number, noun: string): string {
  return `${Math.round(count)} ${noun}${Math.round(count) === 1 ? '' : 's'}`;
}

/** A user's name for something, with its control characters escaped. */
export function quoted(name: string): string {
  return JSON.stringify(name);
}
