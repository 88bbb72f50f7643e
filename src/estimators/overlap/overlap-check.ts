/** The `overlap` and `population` checks. */
import type { Model } from '../../experiment/model.js';
import { quoted } from '../checks/wording.js';
import { effectOf } from '../inference/effect.js';
import { seenVariance } from '../inference/intervals.js';
import { unseenIn } from '../inference/tally.js';
import type { Check } from '../report.js';
import type { ResultState } from '../result.js';
import { judgedPeriodsOf, isPoor, overlapOf, unreachedShare } from './overlap.js';
import { describeShare, describeSide, describeUnseen } from './unseen-text.js';
import { NEGLIGIBLE_UNSEEN_SHARE, unseenVariance, worstOf } from './unseen.js';

/** A sound design has unseen volume too, for its first few periods. */
const LONGEST_PATIENCE = 24;

export function designChecks(
  model: Model,
  elapsedPeriods: number,
  results: readonly ResultState[],
): Check[] {
  const { periods, units, design } = model.experiment;
  const horizon = Math.max(elapsedPeriods, judgedPeriodsOf(periods));
  const isEarly = elapsedPeriods < Math.min(LONGEST_PATIENCE, horizon / 4);
  const [poor, early, partial]: string[][] = [[], [], []];
  for (const probabilities of model.probabilities) {
    const overlap = overlapOf(model, probabilities);
    const { id } = probabilities.contrast;
    const share = unreachedShare(overlap, horizon);
    const hampered = results.filter(
      (each) => each.probabilities === probabilities && isHampered(each),
    );
    const isPoorByDesign = isPoor(overlap, horizon);
    if (hampered.length > 0) (isEarly ? early : poor).push(describeHampered(hampered));
    if (isPoorByDesign) {
      poor.push(
        `In contrast ${id}, ${Math.round(100 * share)}% of the units expect one of the two exposures ` +
          `less than once in ${horizon} periods, so the estimate may leave out their effect. ` +
          'Run `switchwatch check` for what to change.',
      );
    }
    if (design.type === 'blocks' && overlap.usableShare < 1 - 1e-9 && model.roster.isFixed) {
      partial.push(
        `Contrast ${id} speaks for ${Math.round(100 * overlap.usableShare)}% of the periods alone: ` +
          'in the others, a block cannot keep one arm for the whole carryover. ' +
          'To include them, hold each draw for longer, or raise design.size.',
      );
    }
    if (overlap.outside.length > 0) {
      const names = overlap.outside.slice(0, 5).map((unit) => quoted(units[unit].id));
      partial.push(
        `Contrast ${id} leaves out ${overlap.outside.length} of its units, which can never have one ` +
          `of its exposures: ${names.join(', ')}${overlap.outside.length > names.length ? ' and more' : ''}.`,
      );
    }
  }
  const fine =
    early.length > 0
      ? `It is early, and this may pass. ${early.join(' ')}`
      : 'Units get both exposures often enough.';
  return [
    checkOf('overlap', poor, fine),
    checkOf('population', partial, 'Every unit can have both exposures.'),
  ];
}

/** Whether unseen volume takes a result's intervals away, or outweighs all its other noise. */
function isHampered({ total, rule, poorOverlap }: ResultState): boolean {
  if (poorOverlap) return true;
  const [unseen, effect] = [unseenIn(total), effectOf(total)?.difference];
  if (!effect || worstOf(unseen).share <= NEGLIGIBLE_UNSEEN_SHARE) return false;
  return unseenVariance(total.sizes, unseen, effect.gradient) > seenVariance(effect, total, rule);
}

/** The results of one contrast. Their metrics' volumes are mostly alike, so the worst is told. */
function describeHampered(results: readonly ResultState[]): string {
  const [{ result, unseen }, ...others] = results
    .map((each) => ({ result: each, unseen: worstOf(unseenIn(each.total)) }))
    .sort((a, b) => b.unseen.share - a.unseen.share);
  const { model, probabilities, metric, volumes, rule, poorOverlap } = result;
  const consequence = !rule.guarded
    ? 'its effect may be missing from the estimate, and the ranges do not show it'
    : poorOverlap
      ? 'there is no range and no verdict'
      : 'the ranges are widened for its unknown effect';
  const also = others.map((other) => other.result.metric.id).join(', ');
  return (
    `In contrast ${probabilities.contrast.id}, ${describeShare(unseen, metric.id)} has hardly had ` +
    `${describeSide(unseen)}, so ${consequence}. ` +
    describeUnseen(model, probabilities, volumes, unseen) +
    (also && ` Also affected: ${also}.`)
  );
}

function checkOf(id: string, warnings: readonly string[], fine: string): Check {
  return warnings.length > 0
    ? { id, status: 'warning', message: warnings.join(' ') }
    : { id, status: 'ok', message: fine };
}
