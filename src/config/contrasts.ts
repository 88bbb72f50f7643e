import { quote, quoteSome } from '../events/rejection.js';
import { hasIndependentCoins } from '../experiment/coins.js';
import type { Condition, Contrast, Exposure } from '../experiment/experiment.js';
import { isTotal, TOTAL } from '../experiment/exposure.js';
import { refuse, refuseRepeatedIds, type KeyPath } from './problem.js';
import type { ExperimentEntry } from './schema/experiment.js';
import { labelKey, type UnitTable } from './units.js';

type ContrastEntry = ExperimentEntry['contrasts'][number];

export function buildContrasts(entry: ExperimentEntry, table: UnitTable, at: KeyPath): Contrast[] {
  refuseRepeatedIds(entry.contrasts, [...at, 'contrasts']);
  return entry.contrasts.map((contrast, index) => {
    const path = [...at, 'contrasts', index];
    const { treated, control } = (contrast.treated ?? contrast.control) ? contrast : TOTAL;
    const built: Contrast = {
      id: contrast.id,
      treated: expand(treated, entry.carryover, [...path, 'treated']),
      control: expand(control, entry.carryover, [...path, 'control']),
      segment: contrast.segment ? select(contrast.segment, table, [...path, 'segment']) : null,
      ...(contrast.assume && { assume: contrast.assume }),
    };
    if (built.assume) requireAdditive(entry, built, [...path, 'assume']);
    return built;
  });
}

function requireAdditive({ design }: ExperimentEntry, contrast: Contrast, path: KeyPath): void {
  if (!isTotal(contrast)) {
    refuse(path, 'additive is for the total effect: remove treated and control, or assume');
  }
  if (!hasIndependentCoins(design)) {
    refuse(
      path,
      `additive needs independent coins with a declared chance, which a ${design.type} design lacks. ` +
        'Remove assume, or draw the arms by a bernoulli or cluster design',
    );
  }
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
