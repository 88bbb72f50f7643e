import { quote, quoteSome } from '../events/rejection.js';
import { armNamesOf, CONTROL_ARM } from '../experiment/arms.js';
import { readsChances } from '../experiment/chances.js';
import { hasIndependentCoins } from '../experiment/coins.js';
import type { Arms, Condition, Contrast, Experiment, Exposure } from '../experiment/experiment.js';
import { isTotal, TOTAL } from '../experiment/exposure.js';
import { findArm } from './arms.js';
import { refuse, refuseRepeatedIds, type KeyPath } from './problem.js';
import type { ExperimentEntry } from './schema/experiment.js';
import { labelKey, type UnitTable } from './units.js';

type ContrastEntry = NonNullable<ExperimentEntry['contrasts']>[number];

export function buildContrasts(
  entry: ExperimentEntry,
  table: UnitTable,
  arms: Arms | null,
  at: KeyPath,
): Contrast[] {
  const ids = arms?.named?.map(({ name }) => name) ?? ['total'];
  const contrasts = entry.contrasts ?? ids.map((id): ContrastEntry => ({ id }));
  refuseRepeatedIds(contrasts, [...at, 'contrasts']);
  return contrasts.map((contrast, index) => {
    const path = [...at, 'contrasts', index];
    const { treated, control } = (contrast.treated ?? contrast.control) ? contrast : TOTAL;
    return {
      id: contrast.id,
      treated: expand(treated, entry.carryover, [...path, 'treated']),
      control: expand(control, entry.carryover, [...path, 'control']),
      segment: contrast.segment ? select(contrast.segment, table, [...path, 'segment']) : null,
      ...(contrast.assume && { assume: contrast.assume }),
      ...armsOf(contrast, arms, path),
    };
  });
}

/** A contrast that names no arm is for the only one, or for that which has its id for a name. */
function armsOf(
  { id, arm, against }: ContrastEntry,
  arms: Arms | null,
  path: KeyPath,
): Pick<Contrast, 'arms'> {
  const others = armNamesOf({ arms }).slice(1);
  if (others.length === 1 && arm === undefined && against === undefined) return {};
  const name = arm ?? (others.length === 1 ? others[0] : others.find((each) => each === id));
  if (name === undefined) {
    refuse(path, `say which arm this contrast is for, as in arm: ${others[0]}. Each needs its own`);
  }
  const first = findArm(name, arms, [...path, 'arm']);
  const second = against === undefined ? CONTROL_ARM : findArm(against, arms, [...path, 'against']);
  if (first === second) refuse(path, `${quote(name)} is set against itself: change arm or against`);
  return { arms: [first, second] };
}

/** Refuses `assume: additive` where the additive estimator would not estimate the contrast. */
export function requireAdditive({ design, carryover, contrasts }: Experiment, at: KeyPath): void {
  const index = contrasts.findIndex((contrast) => contrast.assume && !isTotal(contrast));
  const pathOf = (contrast: number): KeyPath => [...at, 'contrasts', contrast, 'assume'];
  if (index >= 0) {
    refuse(
      pathOf(index),
      'additive is for the total effect: remove treated and control, or assume',
    );
  }
  const first = contrasts.findIndex(({ assume }) => assume);
  if (first < 0 || hasIndependentCoins(design, carryover)) return;
  refuse(
    pathOf(first),
    readsChances(design)
      ? 'additive needs independent coins. With carryover, an arm may change the later chances or ' +
          'eligibility of its window: remove assume'
      : `additive needs independent coins, which a ${design.type} design lacks. ` +
          'Remove assume, or draw the arms by a bernoulli or cluster design',
  );
}

function expand(exposure: ContrastEntry['treated'], carryover: number, path: KeyPath): Exposure {
  if (exposure === undefined) {
    refuse(path, 'give both treated and control, or neither for the total effect');
  }
  const periods = carryover + 1;
  const conditions = Array.isArray(exposure)
    ? exposure
    : Array.from({ length: periods }, () => exposure);
  if (conditions.length !== periods) {
    refuse(
      path,
      `expected one condition, or a list of carryover + 1 = ${periods} (oldest first), ` +
        `found a list of ${conditions.length}`,
    );
  }
  return conditions as Condition[];
}

function select(
  { column, values }: NonNullable<ContrastEntry['segment']>,
  table: UnitTable,
  path: KeyPath,
): Uint8Array {
  const cells = table.columns.get(column);
  if (cells === undefined) {
    refuse(
      [...path, 'column'],
      `listed units have only id, group, cluster and stratum: for ${quote(column)}, read units from a file`,
    );
  }
  const present = new Set(cells.filter((cell) => cell !== undefined));
  const presentKeys = new Set([...present].map(labelKey));
  const absent = values.find((value) => !presentKeys.has(labelKey(value)));
  if (absent !== undefined) {
    const known = present.size > 0 ? `; its values are ${quoteSome([...present])}` : '';
    refuse([...path, 'values'], `no unit has ${quote(absent)} as its ${quote(column)}${known}`);
  }
  const wanted = new Set(values.map(labelKey));
  return Uint8Array.from(cells, (cell) => Number(cell !== undefined && wanted.has(labelKey(cell))));
}
