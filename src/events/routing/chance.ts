/** From an assignment's fields to the chance that it puts in its cell. */
import { CONTROL } from '../../experiment/cells.js';
import {
  AS_DESIGNED,
  IMPOSSIBLE_CHANCE,
  UNHEARD,
  type ChanceRules,
} from '../../experiment/chances.js';
import type { Mapping } from '../mapping/mapping.js';
import type { CHANCE_FIELDS } from '../settings.js';
import { isMissing, parseNumber, truthOf } from '../values/number.js';

function fieldOf<R>(
  field: (typeof CHANCE_FIELDS)[number],
  record: R,
  mapping: Mapping<R>,
  { type }: ChanceRules,
): unknown {
  const path = mapping.source.fields[field] ?? (type === 'logged' && field);
  return path === false ? undefined : mapping.get(record, path);
}

/** Whether the event says that no coin was tossed. */
export function isIneligible<R>(record: R, mapping: Mapping<R>, rules: ChanceRules): boolean {
  return truthOf(fieldOf('eligible', record, mapping, rules)) === false;
}

/** The chance of treatment of an eligible unit that got `arm`. */
export function chanceOf<R>(
  record: R,
  mapping: Mapping<R>,
  rules: ChanceRules,
  arm: number,
): number {
  const eligible = fieldOf('eligible', record, mapping, rules);
  if (!isMissing(eligible) && truthOf(eligible) === null) return IMPOSSIBLE_CHANCE;
  if (rules.type !== 'logged') return isMissing(eligible) ? UNHEARD : AS_DESIGNED;
  const given = fieldOf('probability', record, mapping, rules);
  if (isMissing(given)) return UNHEARD;
  const logged = typeof given === 'string' ? parseNumber(given, mapping.notation.decimal) : given;
  if (typeof logged !== 'number' || !(logged >= 0 && logged <= 1)) return IMPOSSIBLE_CHANCE;
  const chance = rules.of === 'given' && arm === CONTROL ? 1 - logged : logged;
  return chance === (arm === CONTROL ? 1 : 0) ? IMPOSSIBLE_CHANCE : chance;
}
