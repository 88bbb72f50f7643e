import { counted } from '../../experiment/counted.js';
import type { Experiment } from '../../experiment/experiment.js';
import { NOTES } from '../../experiment/notes.js';
import type { Rule } from './running-check.js';
import { quoted } from './wording.js';

interface Changes {
  /** By outcome. */
  readonly changed: readonly number[];
  readonly tied: readonly number[];
  readonly unopened: number;
}

/** Events that revise earlier ones, where the configuration does not say which is the latest. */
export function changedValues({ outcomes }: Experiment): Rule<Changes> {
  const none = outcomes.map(() => 0);
  const most = (counts: readonly number[]): string => {
    const count = Math.max(...counts);
    return `${counted(count, 'id')} came with different values of ${quoted(outcomes[counts.indexOf(count)])}`;
  };
  return {
    id: 'changed-values',
    start: { changed: none, tied: none, unopened: 0 },
    step(state, { cells: { notes } }) {
      if (notes === undefined) return state;
      const add = (counts: readonly number[], name: (outcome: string) => string): number[] =>
        counts.map((count, outcome) => count + (notes.get(name(outcomes[outcome])) ?? 0));
      return {
        changed: add(state.changed, NOTES.changed),
        tied: add(state.tied, NOTES.tied),
        unopened: state.unopened + (notes.get(NOTES.unopened) ?? 0),
      };
    },
    describe({ changed, tied, unopened }) {
      const findings = [
        unopened > 0 &&
          "Some events are Debezium's updates or deletions, and are read as new rows. Give their source envelope: debezium.",
        changed.some((count) => count > 0) &&
          `${most(changed)}, and only the largest counts. If these are updates, name the field that orders them in fields.version. If they are different things, such as a sale and its refund, make fields.id a list of the fields that tell them apart. If the field is not the event's id, set fields.id: false.`,
        tied.some((count) => count > 0) &&
          `${most(tied)} in their highest version, or with no version, and only the largest counts. Check that fields.version names a field that grows with every change.`,
      ].filter((finding) => finding !== false);
      return findings.length > 0
        ? { status: 'warning', message: findings.join(' ') }
        : { status: 'ok', message: 'No id has come with values that contradict each other.' };
    },
  };
}
