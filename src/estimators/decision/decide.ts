/**
 * Whether to ship or stop. It reads the summary alone, so it can be made again wherever checks are
 * added to one, and for an experiment whose configuration is gone.
 */
import type { ArmDecision, Decided, Decision, ExperimentSummary } from '../report.js';
import { decideArm, type Situation } from './arm.js';

type Undecided = Situation & Pick<ExperimentSummary, 'id'>;

/** The first that any arm has is the experiment's. */
export const BY_URGENCY: readonly Decision[] = [
  'stop',
  'investigate',
  'ship',
  'continue',
  'no-gain',
];

export function withDecision<Summary extends Undecided>(summary: Summary): Summary & Decided {
  const { id, ...rest } = summary;
  const decided = decide(summary);
  // The decision comes first in the JSON, and replaces any earlier one.
  const stale: Partial<Record<keyof Decided, unknown>> & typeof rest = rest;
  delete stale.arm;
  return { id, ...decided, ...rest, ...decided } as Summary & Decided;
}

function decide(situation: Situation): Decided {
  const deciding = situation.results.filter(({ finding }) => finding !== null);
  const names = [...new Set(deciding.flatMap(({ arm }) => arm ?? []))];
  if (names.length === 0) return decideArm(situation, deciding);

  const gainOf = (name: string): number => {
    const primary = deciding.find(({ arm, role }) => arm === name && role === 'primary');
    return (primary?.goal === 'decrease' ? -1 : 1) * (primary?.average.estimate ?? 0);
  };
  const arms = names.map((name): ArmDecision => {
    const own = deciding.filter(({ arm }) => arm === name);
    return { arm: name, ...decideArm(situation, own) };
  });
  const [first, ...others] = arms.toSorted(
    (a, b) =>
      BY_URGENCY.indexOf(a.decision) - BY_URGENCY.indexOf(b.decision) ||
      gainOf(b.arm) - gainOf(a.arm),
  );
  const { arm, decision, reason } = first;
  const isNamed = decision === 'stop' || decision === 'ship';
  if (!isNamed && others.every((other) => other.reason === reason))
    return { decision, reason, arms };
  const rest = others.map((other) =>
    decision === 'ship' && other.decision === 'ship'
      ? ` Arm ${other.arm} may be shipped too: its estimate is lower, which may be chance.`
      : ` Arm ${other.arm}: ${other.decision}.`,
  );
  return {
    decision,
    reason: `Arm ${arm}: ${reason}${rest.join('')}`,
    ...(isNamed && { arm }),
    arms,
  };
}
