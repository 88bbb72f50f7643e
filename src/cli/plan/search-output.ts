/** A search's results, for people and for programs. */
import { countOf, largestCount } from '../../experiment/adjacency.js';
import { counted } from '../../experiment/counted.js';
import type { Experiment } from '../../experiment/experiment.js';
import { groupBy } from '../../experiment/group-by.js';
import { allowsBlocks, type Proposal } from '../../simulation/planning/proposals.js';
import type { ScoredProposal, Search } from '../../simulation/planning/search.js';
import { formatFigure, formatTable } from '../format.js';
import { formatShare, sizeText, spanText, stretchText, waitText } from '../plan-text.js';
import { printableLines } from '../terminal.js';
import type { Advice } from './advice.js';
import { asYaml, writtenDesign, type Written } from './settings.js';

/** Runs under this share of the planned length say little of designs that draw seldom. */
const SHORT_SHARE = 0.25;
/** The least of many noisy figures is often this much below one that is truly as good. */
const UPSET = 1.2;

export function searchJson(advice: readonly Advice[], reading: Written): string {
  const experiments = advice.map(({ experiment, search, file, ...settings }) => {
    const { findings, best, additive, refused, ...head } = search;
    const described = (proposal: Proposal): Written => ({
      name: nameOf(experiment, proposal),
      configured: proposal.partition === null,
      design: writtenDesign(experiment, proposal.design),
      estimator: proposal.estimator,
    });
    const candidateOf = (finding: ScoredProposal): Written => {
      const { detectable, oneLook, extrapolated, effects } = finding;
      return { ...described(finding), detectable, oneLook, extrapolated, effects };
    };
    const choiceOf = (finding: ScoredProposal | null, entry: Written | null): Written | null =>
      finding && { ...candidateOf(finding), configuration: { experiments: [entry], ...reading } };
    return {
      ...head,
      judged: undefined,
      candidates: findings.map(candidateOf),
      refused: refused.map((each) => ({ ...described(each), reason: each.reason })),
      best: choiceOf(best, settings.best),
      additive: choiceOf(additive, settings.additive),
      clustersFile: file,
    };
  });
  return JSON.stringify({ experiments }, null, 2);
}

/** The configuration comes last, so that it can be cut off whole. */
export function searchText(advice: readonly Advice[], reading: Written, path: string): string {
  const blocks = advice.map((each) => printableLines(reportLines(each).join('\n')));
  const experiments = advice.flatMap(({ best }) => best ?? []);
  if (experiments.length > 0) {
    const heading = `# The best design, for ${JSON.stringify(path)} or a file beside it.`;
    blocks.push(`${heading}\n${asYaml({ experiments, ...reading })}`);
  }
  return blocks.join('\n\n');
}

function reportLines(advice: Advice): string[] {
  const { experiment, search } = advice;
  const { metric, contrast, periods, runs, fewerRuns } = search;
  return [
    `${search.id}: what each design detects in ${formatShare(search.power)} of runs of ${spanText(experiment, periods)}`,
    `Chosen on ${stretchText(experiment, search.chosenOn)}.`,
    `Figures from ${stretchText(experiment, search.scoredOn)}, in ${fewerRuns < runs ? `${fewerRuns} to ` : ''}${runs} reruns each.`,
    ...notesOf(experiment, search),
    '',
    `${metric}, ${contrast} (level under control ${formatFigure(search.baseline)})`,
    tableOf(experiment, search),
    'detectable: the smallest effect that reaches a verdict, with a look after every period.',
    'verdict after: the time by which half of the runs had their verdict.',
    ...triedLines(experiment, search),
    '',
    ...bestLines(advice),
    ...additiveLines(advice),
  ];
}

function notesOf(experiment: Experiment, search: Search): string[] {
  const { metrics, contrasts, interference, units } = experiment;
  const { periods, plannedPeriods } = search;
  const notes: string[] = [];
  if (metrics.length * contrasts.length > 1) {
    notes.push(
      `The choice is by the first metric, ${search.metric}, and its total effect. To see the others under it, run plan without --search.`,
    );
  }
  if (periods < plannedPeriods) {
    notes.push(
      `Half of the history is shorter than the planned ${plannedPeriods} periods, so figures for that length are extrapolated.` +
        (periods < SHORT_SHARE * plannedPeriods
          ? ' Runs so short are hard on large clusters and long holds: give more history if you can.'
          : ''),
    );
  }
  if (interference.type === 'none' && units.length > 1) {
    notes.push('No interference is declared, so no clusters are built.');
  }
  if (!allowsBlocks(experiment)) {
    notes.push(
      'Every design keeps the configured chance of treatment, so blocks, which give each arm the same, are left out.',
    );
  }
  const refusals = groupBy(search.refused, ({ reason }) => reason);
  for (const [reason, refused] of refusals) {
    const names = new Set(refused.map((each) => nameOf(experiment, each)));
    notes.push(`Left out, as ${reason}: ${[...names].join('; ')}.`);
  }
  return notes;
}

function tableOf(experiment: Experiment, search: Search): string {
  const longer = search.periods < search.plannedPeriods;
  return formatTable([
    [
      ...['', 'design', 'hold', 'estimator', 'detectable', 'verdict after'],
      ...(longer ? [`detectable in ${search.plannedPeriods}`] : []),
    ],
    ...search.findings.map((finding) => [
      finding === search.best ? 'best' : finding === search.additive ? 'offer' : '',
      ...keyOf(experiment, finding),
      sizeText(finding.detectable),
      waitText(experiment, finding.detectable?.medianPeriods ?? null),
      ...(longer ? [sizeText(finding.extrapolated)] : []),
    ]),
  ]);
}

function triedLines(experiment: Experiment, { findings }: Search): string[] {
  const rows = findings.flatMap((finding) =>
    finding.effects.map((each) => [
      ...keyOf(experiment, finding),
      sizeText(each),
      formatShare(each.power),
      waitText(experiment, each.medianPeriods),
    ]),
  );
  const header = ['design', 'hold', 'estimator', 'effect', 'detected', 'verdict after'];
  return rows.length > 0 ? ['', formatTable([header, ...rows])] : [];
}

function bestLines({ experiment, search: { best, findings, periods }, file }: Advice): string[] {
  const saved = file === null ? [] : [`The units and their clusters are in ${file}.`];
  if (best === null) {
    return [
      `Under the exact estimator, no design reaches a verdict in runs of ${periods} periods: too few draws or exposed units, or outcomes that never vary. A longer plan and history may help. See switchwatch check.`,
      ...saved,
    ];
  }
  const lines = [`Best with no further assumption: ${titleOf(experiment, best)}.`];
  const size = sizeOf(best);
  const rival = findings.find(({ estimator }) => estimator === 'exact');
  if (rival?.detectable && UPSET * rival.detectable.effect < size) {
    lines.push(
      `On the later half this did better: ${titleOf(experiment, rival)}. The halves disagree, so more history would help.`,
    );
  } else if (size === Infinity) {
    lines.push('Even so, no effect reaches a verdict that often in runs of this length.');
  }
  return [...lines, ...saved];
}

function additiveLines({ experiment, search, written, best, additive }: Advice): string[] {
  if (search.additive === null || additive === null) return [];
  const base = best ?? written;
  const isConfirmed = sizeOf(search.additive) < sizeOf(search.best);
  const keys = ['units', 'design', 'contrasts'].filter(
    (key) => JSON.stringify(additive[key]) !== JSON.stringify(base[key]),
  );
  const changes = asYaml(Object.fromEntries(keys.map((key) => [key, additive[key]])), 2);
  return [
    '',
    `On offer with the additive estimator: ${titleOf(experiment, search.additive)}.` +
      (isConfirmed ? '' : ' It did better on the earlier half, but not on the later.'),
    "It assumes that the effects of a unit's own arm, its neighbours' and earlier periods' add up, and is biased where they have a threshold or saturate.",
    ...(keys.length > 0
      ? [`To accept that, set these keys of the experiment:`, changes.replace(/^/gm, '    ')]
      : []),
  ];
}

function sizeOf(finding: ScoredProposal | null): number {
  return finding?.detectable?.effect ?? Infinity;
}

function keyOf(experiment: Experiment, proposal: Proposal): string[] {
  const { hold, draws } = proposal.design;
  return [nameOf(experiment, proposal), draws ? 'draws' : String(hold), proposal.estimator];
}

function titleOf(experiment: Experiment, proposal: Proposal): string {
  const { hold } = proposal.design;
  return nameOf(experiment, proposal) + (hold > 1 ? `, hold ${hold}` : '');
}

function nameOf({ units }: Experiment, { partition, design }: Proposal): string {
  if (partition === null) return `as configured (${design.type})`;
  const { kind, clusterOf } = partition;
  const count = countOf(clusterOf);
  const names = {
    units: units.length > 1 ? 'each unit' : 'the whole market',
    market: 'the whole market',
    own: `your ${counted(count, 'cluster')}`,
    groups: `the ${counted(count, 'group')}`,
    parts: `the network's ${counted(count, 'part')}`,
    compact: `${counted(count, 'cluster')} of up to ${largestCount(clusterOf)}`,
  };
  return `${design.type === 'blocks' ? 'blocks' : 'coins'} for ${names[kind]}`;
}
