import { rowOf } from '../../experiment/adjacency.js';
import {
  chanceOfMeeting,
  type ComparedChances,
  type Need,
} from '../../experiment/designs/logged.js';
import type { Model } from '../../experiment/model.js';
import { SIDES } from '../../experiment/probabilities.js';
import { NEITHER_SIDE } from '../terms/exposed.js';
import type { LoggedDraw } from '../terms/logged-probabilities.js';
import type { Terms } from '../terms/terms.js';

/** The sum of `pair-form.ts`. Under logged chances no two pairs of units are alike, so it takes them one by one. */
export function loggedPairForm(model: Model, a: Terms, b: Terms): number[] {
  const forward = fromExposed(model, a, b);
  const backward = a === b ? forward : fromExposed(model, b, a);
  return forward.products.map((sum, at) => sum + (forward.bounds[at] + backward.bounds[at]) / 2);
}

function fromExposed(model: Model, a: Terms, b: Terms): { products: number[]; bounds: number[] } {
  const components = a.adjusted.residuals.length;
  const channels = 2 * components;
  const [products, bounds] = [0, 1].map(() => new Array<number>(channels ** 2).fill(0));
  const shared = (a.logged ?? []).flatMap((ofA) =>
    (b.logged ?? []).filter(({ draw }) => draw === ofA.draw).map((ofB) => [ofA, ofB]),
  );
  const isLower = model.experiment.analysis.variance === 'lower';
  const termOf = (terms: Terms, unit: number, component: number): number =>
    (terms.adjusted.residuals[component][unit] *
      terms.probabilities.weights[terms.states[unit]][unit]) /
    terms.population;
  const { reachOf, reaches } = model.neighbourhoods;
  a.states.forEach((side, unit) => {
    if (side >= NEITHER_SIDE) return;
    const near = new Set(rowOf(reaches, reachOf[unit]).map((each) => reachOf[each]));
    for (const other of new Set([...near].flatMap((reach) => [...rowOf(reaches, reach)]))) {
      if (b.states[other] > NEITHER_SIDE) continue;
      for (const otherSide of SIDES) {
        const ratio = shared.reduce(
          (product, [ofA, ofB]) =>
            product *
            ratioOf(model, ofA, ofA.needOf(unit, side), ofB, ofB.needOf(other, otherSide)),
          1,
        );
        const sign = isLower ? -Number(side === otherSide) : 1;
        for (let row = 0; row < components; row++) {
          const [term, at] = [termOf(a, unit, row), (side * components + row) * channels];
          for (let k = 0; k < components; k++) {
            if (ratio === Infinity) {
              const residual = a.adjusted.residuals[k][unit];
              bounds[at + side * components + k] += (sign * term * residual) / b.population;
            } else if (b.states[other] === otherSide) {
              products[at + otherSide * components + k] += (1 - ratio) * term * termOf(b, other, k);
            }
          }
        }
      }
    }
  });
  return { products, bounds };
}

/** p_a p_b / p_ab in one draw. Each period knows the chances of the units that were there in it. */
function ratioOf(model: Model, ofA: LoggedDraw, a: Need, ofB: LoggedDraw, b: Need): number {
  const chances = model.neighboursChange ? mergedFor(ofA, a, ofB) : ofA.chances;
  const joint = chanceOfMeeting(chances, a, b);
  return joint > 0 ? (chanceOfMeeting(chances, a) * chanceOfMeeting(chances, b)) / joint : Infinity;
}

function mergedFor(
  ofA: LoggedDraw,
  { unit, neighbourhoods }: Need,
  ofB: LoggedDraw,
): ComparedChances {
  const merged = (arm: number): Float64Array => {
    const chances = ofB.chances[arm].slice();
    for (const each of rowOf(neighbourhoods.reaches, neighbourhoods.reachOf[unit])) {
      chances[each] = ofA.chances[arm][each];
    }
    return chances;
  };
  return [merged(0), merged(1)];
}
