import { Calendar } from './calendar.js';
import { hashNames, IdHash } from './id-hash.js';
import { armIndex, DEFAULT_ARMS, foldName, NameIndex, tidyName, type Name } from './names.js';
import { quote, quoteSome, Rejection } from './rejection.js';
import { needsValue, type ExperimentRules } from './rules.js';
import type { InputSettings } from './settings.js';

const [UNIT_SALT, OUTCOME_SALT] = [0x243f6a88, 0x13198a2e];

/** One experiment's names, indexed for decoding. */
export class Route {
  readonly calendar: Calendar;
  readonly outcomes: NameIndex<number>;
  /** By outcome. */
  readonly needsValue: readonly boolean[];
  readonly #units: NameIndex<number>;
  readonly #arms: NameIndex<number>;
  readonly #unitHashes: Int32Array;
  readonly #outcomeHashes: Int32Array;
  readonly #hash = new IdHash();

  constructor(
    readonly experiment: ExperimentRules,
    input: InputSettings,
  ) {
    const units = experiment.units.map((unit) => unit.id);
    const indexed = (name: string, index: number): [string, number] => [name, index];
    this.calendar = new Calendar(experiment, input);
    this.outcomes = new NameIndex(experiment.outcomes.map(indexed), foldName);
    this.needsValue = experiment.outcomes.map((outcome) => needsValue(experiment, outcome));
    // Letter case tells units apart: ids such as geohashes or base 62 may differ in nothing else.
    this.#units = new NameIndex(units.map(indexed), tidyName);
    this.#arms = armIndex(experiment.arms);
    this.#unitHashes = hashNames(units, UNIT_SALT);
    this.#outcomeHashes = hashNames(experiment.outcomes, OUTCOME_SALT);
  }

  findUnit(name: Name | null): number | undefined {
    if (name !== null) return this.#units.find(name);
    return this.experiment.units.length === 1 ? 0 : undefined;
  }

  findArm(name: Name): number | Rejection {
    const arm = this.#arms.find(name);
    if (arm !== undefined) return arm;
    const { treated, control } = this.experiment.arms ?? DEFAULT_ARMS;
    return new Rejection(
      'unknown-arm',
      `the arm ${quote(name)} is neither treated (${quoteSome(treated.slice(0, 3))}) nor control (${quoteSome(control.slice(0, 3))}): name it under arms`,
    );
  }

  /** Rests on names, not on positions, which change with the configuration. Valid until the next call. */
  hashId(id: string, unit: number, outcome: number): IdHash {
    return this.#hash.of(
      id,
      this.#unitHashes[2 * unit] ^ this.#outcomeHashes[2 * outcome],
      this.#unitHashes[2 * unit + 1] ^ this.#outcomeHashes[2 * outcome + 1],
    );
  }
}
