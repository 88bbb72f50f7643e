/**
 * What a build offers its users is a set of facts, one line each, so that a later build keeps a
 * release's promises if it has all of its facts. The exception is a demand, `PLACE requires KEY`:
 * there it is a new one that breaks them.
 */
const DEMAND = ' requires ';

/** One of the shapes that an input may have: its place, and the keys that it must have. */
export type Form = readonly [place: string, required: readonly string[]];

/** A key is demanded at a place only if every form there requires it. */
export function demandsOf(forms: readonly Form[]): string[] {
  return forms.flatMap(([place, required]) => [
    `${place} is an input`,
    ...required
      .filter((key) => forms.every(([other, keys]) => other !== place || keys.includes(key)))
      .map((key) => place + DEMAND + key),
  ]);
}

export function brokenPromises(released: readonly string[], current: readonly string[]): string[] {
  const [before, now] = [new Set(released), new Set(current)];
  const lost = released.filter((fact) => !fact.includes(DEMAND) && !now.has(fact));
  const demanded = current.filter(
    (fact) =>
      fact.includes(DEMAND) &&
      !before.has(fact) &&
      before.has(`${fact.split(DEMAND)[0]} is an input`),
  );
  return [...lost.map((fact) => `lost: ${fact}`), ...demanded.map((fact) => `new: ${fact}`)];
}
