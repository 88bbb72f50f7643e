import { armCountOf } from './arms.js';
import { coinReachOf, coinsOf, type CoinMap, type CoinReach } from './coins.js';
import type { Level } from './dependence.js';
import type { Design, Law } from './designs/design.js';
import { designOf } from './designs/index.js';
import { freeingUnread } from './designs/other-arms.js';
import type { ArmPair, Experiment } from './experiment.js';
import type { SubnetworkPair } from './link-shapes.js';
import { Linkage } from './linkage.js';
import { memo, recent } from './memo.js';
import { countNeighbours, neighbourhoodsOf, type Neighbourhoods } from './neighbourhoods.js';
import { rosterOf, type Roster } from './roster.js';
import { runOf } from './schedule.js';
import { Subnetwork } from './subnetwork.js';

/** The periods of a carryover window that fall in one run of draws. */
export interface RunInWindow {
  readonly run: number;
  readonly first: number;
  readonly last: number;
  /** Of the units that are there in any of those periods. */
  readonly subnetwork: Subnetwork;
}

/** Enough for the phases of a schedule; a long ramp would otherwise keep all of its steps. */
const CACHED_PATTERNS = 64;
/** What follows from one roster is as large as the network, and is seldom needed again. */
const CACHED_ROSTERS = 4;

/** How an experiment's arms are drawn, and which units depend on each other, whatever the contrast. */
export class Randomisation {
  readonly design: Design;
  readonly roster: Roster;
  /** Among all the units that are listed, whenever they are there. */
  readonly neighbourhoods: Neighbourhoods;
  /** Whether joins and leaves change anyone's neighbours. If not, one subnetwork serves all periods. */
  readonly neighboursChange: boolean;
  /** How many entries a cache may have whose entries are as large as the list of units. */
  readonly cacheLimit: number;
  private readonly laws = new Map<string, Law>();
  private readonly subnetworks = new Map<string, Subnetwork>();
  private readonly linkages = new Map<string, Linkage>();
  private readonly wholeSubnetwork: Subnetwork;
  private onlyLinkage?: Linkage;
  private knownCoinReach?: CoinReach;

  constructor(readonly experiment: Experiment) {
    this.design = designOf(experiment);
    this.roster = rosterOf(experiment);
    this.neighbourhoods = neighbourhoodsOf(experiment);
    this.neighboursChange = !this.roster.isFixed && experiment.interference.type !== 'none';
    this.cacheLimit = this.roster.isFixed
      ? CACHED_PATTERNS
      : CACHED_ROSTERS + 2 * Math.min(experiment.carryover, CACHED_PATTERNS);
    this.wholeSubnetwork = new Subnetwork('', this.neighbourhoods, this.design.blockOf, () => null);
  }

  law(parameter: number, compared: ArmPair): Law {
    return memo(this.laws, `${parameter} ${compared.join()}`, () => {
      const law = this.design.law(parameter, compared);
      return armCountOf(this.experiment) > 2 ? freeingUnread(law) : law;
    });
  }

  /**
   * The index of the level that links strongly dependent units. A fixed total ties all units, but
   * only faintly those whose reaches do not meet.
   */
  get strongLevel(): number {
    return this.design.coupling === 'fixed-total' && !this.design.isTight ? 1 : 0;
  }

  /** Whether the variance needs joint probabilities. */
  get needsPairs(): boolean {
    return this.experiment.analysis.variance !== 'auto' || this.strongLevel > 0;
  }

  /** Among all the units that are listed. A coin too many costs precision, never validity. */
  get coinReach(): CoinReach {
    const coins = (): CoinMap => coinsOf(this.experiment.design, this.design);
    return (this.knownCoinReach ??= coinReachOf(coins(), this.neighbourhoods));
  }

  /** By unit: its neighbours that are there in the period. */
  degreesAt(period: number): Int32Array {
    const present = this.neighboursChange ? this.roster.during(period) : null;
    return present ? countNeighbours(this.neighbourhoods, present) : this.neighbourhoods.degrees;
  }

  /** The runs that a period's exposures depend on, oldest first. */
  runsOf(period: number): RunInWindow[] {
    const runs: RunInWindow[] = [];
    for (let last = period; last >= period - this.experiment.carryover;) {
      const run = runOf(this.experiment, last);
      const first = Math.max(run, period - this.experiment.carryover);
      runs.push({ run, first, last, subnetwork: this.subnetworkOf(first, last) });
      last = first - 1;
    }
    return runs.reverse();
  }

  /** For each run that two periods share, its subnetworks in the first and in the second. */
  sharedSubnetworks(first: number, second: number): SubnetworkPair[] {
    const ofSecond = new Map(this.runsOf(second).map(({ run, subnetwork }) => [run, subnetwork]));
    return this.runsOf(first).flatMap(({ run, subnetwork }): SubnetworkPair[] => {
      const other = ofSecond.get(run);
      return other ? [[subnetwork, other]] : [];
    });
  }

  /** The two periods must share a run. Their order does not matter. */
  linkage(first: number, second: number = first): Linkage {
    if (this.neighboursChange) return this.linkageOf(this.sharedSubnetworks(first, second).flat());
    return (this.onlyLinkage ??= this.linkageOf([this.wholeSubnetwork]));
  }

  /** The levels among all the units that are listed, which bound those of any period. */
  widestLevels(): readonly Level[] {
    return this.linkageOf([this.subnetworkOf(-Infinity, Infinity)]).levels;
  }

  private subnetworkOf(first: number, last: number): Subnetwork {
    if (!this.neighboursChange) return this.wholeSubnetwork;
    const key = this.roster.keyOf(first, last);
    const build = (): Subnetwork =>
      new Subnetwork(key, this.neighbourhoods, this.design.blockOf, () =>
        this.roster.during(first, last),
      );
    return recent(this.subnetworks, key, build, this.cacheLimit);
  }

  private linkageOf(subnetworks: readonly Subnetwork[]): Linkage {
    const distinct = [
      ...new Map(subnetworks.map((subnetwork) => [subnetwork.key, subnetwork])).values(),
    ].sort((a, b) => (a.key < b.key ? -1 : 1));
    const key = distinct.map((subnetwork) => subnetwork.key).join();
    const build = (): Linkage =>
      new Linkage(key, this.design, this.neighbourhoods, distinct, this.needsPairs);
    return recent(this.linkages, key, build, this.cacheLimit);
  }
}
