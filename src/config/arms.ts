/** The arms, and the settings that have a value for each. */
import { quote, quoteSome } from '../events/rejection.js';
import { foldName } from '../events/values/names.js';
import { armNamesOf, MOST_ARMS } from '../experiment/arms.js';
import type { Arms, ByArm } from '../experiment/experiment.js';
import { nearest, refuse, type KeyPath } from './problem.js';
import type { ExperimentEntry } from './schema/experiment.js';
import { ID_PATTERN } from './schema/values.js';

/** One value, or one for each arm by its name. */
type Given = number | Readonly<Record<string, number>>;

/** The sum over the arms after control, and its parts. */
interface Divided {
  readonly total: number;
  readonly byArm?: ByArm;
}

/** Thirds may be written as 0.33. */
const ROUNDING = 0.0101;

export function buildArms(given: ExperimentEntry['arms'], path: KeyPath): Arms | null {
  if (given === undefined) return null;
  const { control, ...others } = given;
  const named = Object.entries(others).flatMap(([name, values]) =>
    values ? { name, values } : [],
  );
  if (named.length === 0) refuse(path, 'expected an arm beside control, such as treated: [on]');
  if (named.length >= MOST_ARMS) refuse(path, `expected at most ${MOST_ARMS} arms, with control`);
  const owners = new Map<string, string>();
  for (const { name, values } of [...named, { name: 'control', values: control }]) {
    if (!ID_PATTERN.test(name)) {
      refuse(
        [...path, name],
        'expected a name of up to 100 letters, digits, spaces, "_", "-" and "."',
      );
    }
    const shared = values.find((value) => owners.has(foldName(value)));
    if (shared !== undefined) {
      const both = named.length === 1 ? 'arms' : `${owners.get(foldName(shared))} and ${name}`;
      refuse([...path, name], `${quote(shared)} names both ${both} (letter case is ignored)`);
    }
    for (const value of values) owners.set(foldName(value), name);
  }
  const treated = named.flatMap(({ values }) => values);
  const isPlain = named.length === 1 && named[0].name === 'treated';
  return { treated, control, ...(!isPlain && { named }) };
}

export function findArm(name: string, arms: Arms | null, path: KeyPath): number {
  const names = armNamesOf({ arms });
  if (names.includes(name)) return names.indexOf(name);
  const { name: near, likely } = nearest(name, names);
  const advice = likely ? `did you mean ${quote(near)}?` : `arms has ${quoteSome(names)}`;
  refuse(path, `there is no arm ${quote(name)}; ${advice}`);
}

/** Control takes the rest, and may say so. */
export function chancesByArm(given: Given, arms: Arms | null, path: KeyPath): Divided {
  const names = armNamesOf({ arms });
  if (typeof given === 'number') {
    if (names.length === 2) return { total: given };
    const even = names.slice(1).map((name) => `${name}: ${Number((1 / names.length).toFixed(4))}`);
    refuse(
      path,
      `with ${names.length} arms, give the chance of each but control, as in { ${even.join(', ')} }`,
    );
  }
  const { control, ...others } = given;
  const divided = divide(others, arms, path);
  const { total } = divided;
  if (total > 1) refuse(path, `the chances add up to ${total}, which is more than 1`);
  if (control !== undefined && Math.abs(total + control - 1) > ROUNDING) {
    refuse([...path, 'control'], `the other arms add up to ${total}, and control takes the rest`);
  }
  return divided;
}

/** A single number is that of each arm after control. */
export function countsByArm(given: Given, arms: Arms | null, path: KeyPath): Divided {
  const names = armNamesOf({ arms }).slice(1);
  if (typeof given === 'number') {
    return divide(Object.fromEntries(names.map((name) => [name, given])), arms, path);
  }
  if ('control' in given) refuse([...path, 'control'], 'leave this out: control takes the rest');
  return divide(given, arms, path);
}

function divide(given: Exclude<Given, number>, arms: Arms | null, path: KeyPath): Divided {
  for (const name of Object.keys(given)) findArm(name, arms, [...path, name]);
  const byArm = armNamesOf({ arms })
    .slice(1)
    .map((name) =>
      Object.hasOwn(given, name) ? given[name] : refuse(path, `the arm ${quote(name)} is missing`),
    );
  if (byArm.length === 1) return { total: byArm[0] };
  // Otherwise 0.7 + 0.2 + 0.1 would leave control a chance of 1e-16.
  return { total: Number(byArm.reduce((sum, each) => sum + each).toPrecision(15)), byArm };
}
