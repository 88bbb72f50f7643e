import { namedArms } from '../../experiment/arms.js';
import { readsChances, type ChanceRules } from '../../experiment/chances.js';
import { NOTES } from '../../experiment/notes.js';
import { hashNames, IdHash } from '../folding/id-hash.js';
import { Calendar } from '../placing/calendar.js';
import type { Placement } from '../placing/placement.js';
import { quote, quoteSome, Rejection } from '../rejection.js';
import { outcomeRulesOf, type ExperimentRules, type OutcomeRules } from '../rules.js';
import type { InputSettings } from '../settings.js';
import {
  armIndex,
  DEFAULT_ARMS,
  foldName,
  NameIndex,
  tidyName,
  type Name,
} from '../values/names.js';

const [UNIT_SALT, OUTCOME_SALT] = [0x243f6a88, 0x13198a2e];

/** A number for each unit that rests on its name, and not on its position, which may change. */
export interface UnitKeys {
  readonly keys: Float64Array;
  readonly positions: ReadonlyMap<number, number>;
}

const unitKeys = new WeakMap<ExperimentRules, UnitKeys>();

export function unitKeysOf(experiment: ExperimentRules): UnitKeys {
  let known = unitKeys.get(experiment);
  if (known === undefined) {
    const halves = hashNames(
      experiment.units.map(({ id }) => id),
      UNIT_SALT,
    );
    // 53 bits of the hash.
    const keys = Float64Array.from(
      experiment.units,
      (_, unit) => (halves[2 * unit] >>> 0) * 2 ** 21 + (halves[2 * unit + 1] >>> 11),
    );
    known = { keys, positions: new Map([...keys].map((key, unit) => [key, unit])) };
    unitKeys.set(experiment, known);
  }
  return known;
}

/** One experiment's names, indexed for decoding. */
export class Route {
  readonly calendar: Calendar;
  /** By outcome. */
  readonly rules: readonly OutcomeRules[];
  /** The distinct `from` names, and the outcomes that read each. */
  readonly paths: readonly string[];
  readonly outcomes: NameIndex<readonly number[]>;
  /** The outcomes of means that have no `default`, with the names of their notes. */
  readonly means: readonly { rules: OutcomeRules; accompanied: string; bare: string }[];
  readonly unitKeys: Float64Array;
  /** Null unless assignments bring their chances. */
  readonly chanceRules: ChanceRules | null;
  private readonly units: NameIndex<number>;
  private readonly arms: NameIndex<number>;
  private readonly unitHashes: Int32Array;
  private readonly outcomeHashes: Int32Array;
  private readonly hash = new IdHash();

  constructor(
    readonly experiment: ExperimentRules,
    input: InputSettings,
    readonly hasRival: boolean,
  ) {
    const units = experiment.units.map((unit) => unit.id);
    const indexed = (name: string, index: number): [string, number] => [name, index];
    this.calendar = new Calendar(experiment, input);
    this.chanceRules = (readsChances(experiment.design) && experiment.design) || null;
    this.rules = outcomeRulesOf(experiment);
    this.paths = [...new Set(this.rules.map(({ from }) => from))];
    const readersOf = (path: string): [string, number[]] => [
      path,
      this.rules.filter(({ from }) => from === path).map(({ index }) => index),
    ];
    this.outcomes = new NameIndex(this.paths.map(readersOf), foldName);
    this.means = this.rules
      .filter((rules) => rules.isAveraged && rules.default === undefined)
      .map((rules) => ({
        rules,
        accompanied: NOTES.accompanied(rules.name),
        bare: NOTES.bare(rules.name),
      }));
    // Letter case tells units apart: ids such as geohashes or base 62 may differ in nothing else.
    this.units = new NameIndex(units.map(indexed), tidyName);
    this.unitKeys = unitKeysOf(experiment).keys;
    this.arms = armIndex(experiment.arms);
    this.unitHashes = hashNames(units, UNIT_SALT);
    this.outcomeHashes = hashNames(experiment.outcomes, OUTCOME_SALT);
  }

  findUnit(name: Name | null): number | undefined {
    if (name !== null) return this.units.find(name);
    return this.experiment.units.length === 1 ? 0 : undefined;
  }

  findArm(name: Name): number | Rejection {
    const arm = this.arms.find(name);
    if (arm !== undefined) return arm;
    const [control, ...others] = namedArms(this.experiment.arms ?? DEFAULT_ARMS);
    const known = [...others, control].map(
      (each) => `${each.name} (${quoteSome(each.values.slice(0, 3))})`,
    );
    return new Rejection(
      'unknown-arm',
      `the arm ${quote(name)} is neither ${known.join(' nor ')}: name it under arms`,
    );
  }

  describe(
    unit: number,
    { period }: Placement,
  ): { experiment: string; unit: string; period: number } {
    return { experiment: this.experiment.id, unit: this.experiment.units[unit].id, period };
  }

  /** A thing's id is the same in every unit. Valid until the next call. */
  hashThing(id: string, outcome: number): IdHash {
    return this.hash.of(id, this.outcomeHashes[2 * outcome], this.outcomeHashes[2 * outcome + 1]);
  }

  /** Rests on names, not on positions, which change with the configuration. Valid until the next call. */
  hashId(id: string, unit: number, outcome: number): IdHash {
    return this.hash.of(
      id,
      this.unitHashes[2 * unit] ^ this.outcomeHashes[2 * outcome],
      this.unitHashes[2 * unit + 1] ^ this.outcomeHashes[2 * outcome + 1],
    );
  }
}
