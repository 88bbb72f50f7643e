/** A search's findings as changes to the user's own configuration. */
import { Document, isMap, isScalar, isSeq, visit } from 'yaml';
import { REFERENCE } from '../../config/environment.js';
import { armNamesOf } from '../../experiment/arms.js';
import type { ByArm, DesignSettings, Experiment } from '../../experiment/experiment.js';
import { chancesOf } from '../../experiment/ramp.js';
import { clusterName } from '../../simulation/planning/proposals.js';
import type { ScoredProposal, Search } from '../../simulation/planning/search.js';
import type { UnitColumn } from './unit-columns.js';

/** As the user wrote it, so references to the environment are still references. */
export type Written = Readonly<Record<string, unknown>>;

/** Mappings this far below the top, or further, go on one line. */
const FLOW_DEPTH = 3;

/** By unit: the name of its cluster. Null if the units can stay as they are. */
export function newClusters({ partition }: ScoredProposal): string[] | null {
  if (partition === null || partition.kind === 'units' || partition.kind === 'own') return null;
  return Array.from(partition.clusterOf, clusterName);
}

/** The keys of the experiment that a finding changes, but for `units`. */
export function changesFor(
  experiment: Experiment,
  written: Written,
  search: Search,
  finding: ScoredProposal,
): Written {
  if (finding.partition === null) return {};
  const before = (written.contrasts ?? experiment.contrasts.map(({ id }) => ({ id }))) as Written[];
  const assume = finding.estimator === 'additive' ? finding.estimator : undefined;
  const contrasts = before.map((each, at) => (at === search.judged ? { ...each, assume } : each));
  const isSame = (before[search.judged].assume ?? undefined) === assume;
  return { design: writtenDesign(experiment, finding.design), ...(!isSame && { contrasts }) };
}

export function writtenDesign(experiment: Experiment, design: DesignSettings): Written {
  const names = armNamesOf(experiment).slice(1);
  const valueOf = (total: number, parts?: ByArm): unknown =>
    parts ? Object.fromEntries(names.map((name, at) => [name, parts[at]])) : total;
  const { hold, draws, ...rest } = design;
  const steps = 'probability' in design ? design.probability : [];
  const ramp = steps.map(({ from, value, byArm }) => ({ from, value: valueOf(value, byArm) }));
  const isConstant = steps.length === 1 && chancesOf(steps[0]).every((chance) => chance > 0);
  return {
    ...Object.fromEntries(Object.entries(rest).filter(([key]) => key !== 'byArm')),
    ...(steps.length > 0 && { probability: isConstant ? ramp[0].value : ramp }),
    ...('treated' in design && { treated: valueOf(design.treated, design.byArm) }),
    ...('high' in design && {
      high: valueOf(design.high, design.byArm?.high),
      low: valueOf(design.low, design.byArm?.low),
    }),
    ...(hold > 1 && { hold }),
    ...(draws && { draws }),
  };
}

/** The value of `units` that reads the file of clusters. Its first column has the ids. */
export function unitsInFile(
  written: Written,
  file: string,
  [ids]: readonly UnitColumn[],
  cluster: string,
): Written {
  const before = Array.isArray(written.units) ? {} : (written.units as Written);
  const literal = (text: string): string => text.replace(REFERENCE, '$$$&');
  return { ...before, file: literal(file), column: literal(ids.name), cluster };
}

/** The user's list of units, each with its new cluster. */
export function unitsInList(units: readonly unknown[], clusters: readonly string[]): Written[] {
  return units.map((unit, at) => ({
    ...(typeof unit === 'object' ? unit : { id: unit }),
    cluster: clusters[at],
  }));
}

/** `depth` is how far below the top of a configuration the settings belong. */
export function asYaml(settings: Written, depth = 0): string {
  // Other readers take `no`, `on` or `12:30` for something other than text, unless it is quoted.
  const document = new Document(settings, { aliasDuplicateObjects: false, compat: 'yaml-1.1' });
  visit(document, {
    Collection(_, node, parents) {
      const level = depth + parents.filter((parent) => isMap(parent) || isSeq(parent)).length;
      const isFlat = isSeq(node) && node.items.every((item) => isScalar(item) || isSeq(item));
      node.flow = isFlat || (isMap(node) && level >= FLOW_DEPTH);
    },
  });
  return document.toString({ lineWidth: 0 }).trimEnd();
}
