/** A search's findings as changes to the user's own configuration. */
import { Document, isMap, isScalar, isSeq, visit } from 'yaml';
import { REFERENCE } from '../../config/environment.js';
import type { DesignSettings } from '../../experiment/experiment.js';
import { clusterName } from '../../simulation/planning/proposals.js';
import type { Finding, Search } from '../../simulation/planning/search.js';
import type { Column } from './unit-columns.js';

/** As the user wrote it, so references to the environment are still references. */
export type Written = Readonly<Record<string, unknown>>;

/** Mappings this far below the top, or further, go on one line. */
const FLOW_DEPTH = 3;

/** By unit: the name of its cluster. Null if the units can stay as they are. */
export function newClusters({ partition }: Finding): string[] | null {
  if (partition === null || partition.kind === 'units' || partition.kind === 'own') return null;
  return Array.from(partition.clusterOf, clusterName);
}

/** The keys of the experiment that a finding changes, but for `units`. */
export function changesFor(written: Written, search: Search, finding: Finding): Written {
  if (finding.partition === null) return {};
  const before = (written.contrasts ?? [{ id: search.contrast }]) as Written[];
  const assume = finding.estimator === 'additive' ? finding.estimator : undefined;
  const contrasts = before.map((each, at) => (at === search.judged ? { ...each, assume } : each));
  const isSame = (before[search.judged].assume ?? undefined) === assume;
  return { design: writtenDesign(finding.design), ...(!isSame && { contrasts }) };
}

export function writtenDesign({ hold, draws, ...rest }: DesignSettings): Written {
  const steps = 'probability' in rest ? rest.probability : [];
  const isConstant = steps.length === 1 && steps[0].value > 0 && steps[0].value < 1;
  return {
    ...rest,
    ...(isConstant && { probability: steps[0].value }),
    ...(hold > 1 && { hold }),
    ...(draws && { draws }),
  };
}

/** The value of `units` that reads the file of clusters. Its first column has the ids. */
export function unitsInFile(
  written: Written,
  file: string,
  [ids]: readonly Column[],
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
