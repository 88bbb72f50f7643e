import type { EventBatch } from '../folding/batch.js';
import { IdHash } from '../folding/id-hash.js';
import type { Route } from '../routing/route.js';
import {
  DELETED,
  DOUBLES,
  FLAGS,
  HIGH,
  INTEGERS,
  LOW,
  MAJOR,
  MINOR,
  OUTCOME_SHIFT,
  PERIOD,
  SILENT,
  UNIT,
  VALUE,
  type VersionList,
} from './version-list.js';
import type { Version } from './version.js';

const hash = new IdHash();
const versionDoubles = new Float64Array(2);
const versionBits = new Int32Array(versionDoubles.buffer);

/** An event as a version of a thing, such as an order. It writes its entries into a batch. */
export class Thing {
  private opened: {
    readonly route: Route;
    readonly list: VersionList;
    readonly first: number;
  } | null = null;

  constructor(
    readonly id: string,
    readonly version: Version,
    readonly deleted: boolean,
  ) {}

  /** Adds an entry for each of the experiment's outcomes, as a version replaces them all. */
  open(route: Route, batch: EventBatch): void {
    const list = batch.versionsOf(route.experiment);
    this.opened = { route, list, first: list.length };
    for (let outcome = 0; outcome < route.rules.length; outcome++) {
      const at = list.add();
      const { low, high } = route.hashThing(this.id, outcome);
      list.integers[at * INTEGERS + LOW] = low;
      list.integers[at * INTEGERS + HIGH] = high;
      list.integers[at * INTEGERS + FLAGS] =
        (this.deleted ? DELETED : SILENT) | (outcome << OUTCOME_SHIFT);
      list.doubles[at * DOUBLES + MAJOR] = this.version[0];
      list.doubles[at * DOUBLES + MINOR] = this.version[1];
    }
  }

  /** Sets the entry of one outcome of the experiment that was opened last. */
  say(outcome: number, state: number, period = 0, unit = -1, value = 0): void {
    if (this.opened === null) return;
    const { route, list, first } = this.opened;
    const at = first + outcome;
    list.integers[at * INTEGERS + FLAGS] = state | (outcome << OUTCOME_SHIFT);
    list.integers[at * INTEGERS + PERIOD] = period;
    list.doubles[at * DOUBLES + UNIT] = unit < 0 ? 0 : route.unitKeys[unit];
    list.doubles[at * DOUBLES + VALUE] = value;
  }

  /**
   * Of the id and the version together, and of the outcome, as each may have an event of its own.
   * Valid until the next call.
   */
  hashVersion(route: Route, outcome: number): IdHash {
    const { low, high } = route.hashThing(this.id, outcome);
    [versionDoubles[0], versionDoubles[1]] = this.version;
    const [a, b, c, d] = versionBits;
    return hash.of('', low ^ a ^ Math.imul(d, 0x9e3779b1), high ^ b ^ Math.imul(c, 0x85ebca6b));
  }
}
