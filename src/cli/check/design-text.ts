/** What `check` says of an experiment, in plain words. */
import { formatDuration } from '../../config/duration.js';
import type { ContrastDiagnosis } from '../../estimators/overlap/diagnosis.js';
import { quote, quoteSome } from '../../events/rejection.js';
import { armNamesOf, namedArms } from '../../experiment/arms.js';
import { counted } from '../../experiment/counted.js';
import type { ByArm, Experiment, Metric, Ramp, RampStep } from '../../experiment/experiment.js';
import { endOf, exclusionsOf } from '../../experiment/life.js';
import { rosterOf } from '../../experiment/roster.js';
import { describePeriod, Timeline } from '../../experiment/timeline.js';
import { describeExclusion } from '../../page/exclusion-text.js';

const LISTED_SPANS = 5;

const HEADLINES = {
  good: 'estimable',
  weak: 'estimable, but weak under this design',
  hopeless: 'hopeless under this design',
};

export function describeDesign(
  experiment: Experiment,
  diagnoses: readonly ContrastDiagnosis[],
): string {
  const { id, units, metrics, carryover } = experiment;
  return [
    `Experiment ${id}`,
    row('Units', units.length.toLocaleString('en')),
    ...describeSpans(experiment),
    row('Periods', describePeriods(experiment)),
    ...describeLife(experiment),
    ...describeArms(experiment),
    row('Design', `${describeDraw(experiment)}, ${describeSchedule(experiment)}`),
    row('Interference', describeInterference(experiment)),
    row('Carryover', carryover > 0 ? counted(carryover, 'period') : 'none'),
    row('Metrics', metrics.map(describeMetric).join(', ')),
    ...diagnoses.flatMap((diagnosis) => ['', ...describeContrast(diagnosis)]),
  ].join('\n');
}

function describeMetric({ id, kind, maturity }: Metric): string {
  return `${id} (${kind}${maturity ? `, mature after ${formatDuration(maturity)}` : ''})`;
}

function row(label: string, text: string): string {
  return `  ${label.padEnd(22)} ${text}`;
}

function rounded(value: number): string {
  if (value > 0 && value < 0.001) return value.toExponential(1);
  return value.toLocaleString(
    'en',
    value < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 },
  );
}

function describePeriods({ periods }: Experiment): string {
  const { start, length, washout, cooldown, count, first } = periods;
  const parts = [
    length === null ? '' : `${formatDuration(length)} each`,
    start === null
      ? `numbered from ${first} (events with timestamps would need periods.start)`
      : `period ${first} begins ${new Timeline(periods).start(first)} in ${periods.timezone}`,
    periods.clock === 'local' ? 'by the local clock' : '',
    periods.assignmentLead
      ? `assignments up to ${formatDuration(periods.assignmentLead)} early`
      : '',
    washout > 0 ? `washout ${formatDuration(washout)}` : '',
    cooldown > 0 ? `cooldown ${formatDuration(cooldown)}` : '',
    count === null ? '' : `${count.toLocaleString('en')} planned`,
  ];
  return parts.filter(Boolean).join(', ');
}

/** Times are shown with the periods that they came to, so that a slip is seen before it matters. */
function describeLife(experiment: Experiment): string[] {
  const end = endOf(experiment.periods);
  return [
    ...(end < Infinity
      ? [row('End', `nothing counts from ${describePeriod(experiment, end)} on`)]
      : []),
    ...exclusionsOf(experiment.periods).map((each) =>
      row('Excluded', describeExclusion(each, new Timeline(experiment.periods))),
    ),
  ];
}

function describeSpans(experiment: Experiment): string[] {
  const roster = rosterOf(experiment);
  const changing = [...experiment.units.keys()].filter(
    (unit) => (experiment.units[unit].from ?? experiment.units[unit].until) !== undefined,
  );
  const rows = changing.slice(0, LISTED_SPANS).map((unit) => {
    const [from, until] = roster.spanOf(unit);
    const parts = [
      from > -Infinity ? `from ${describePeriod(experiment, from)}` : '',
      until < Infinity ? `until ${describePeriod(experiment, until)}` : '',
    ];
    const span =
      from < until
        ? `counts ${parts.filter(Boolean).join(' ')}`
        : 'never counts: it is there for no whole period of a draw';
    return row('', `${quote(experiment.units[unit].id)} ${span}`);
  });
  const more = changing.length - rows.length;
  return more > 0
    ? [...rows, row('', `and ${more.toLocaleString('en')} more join or leave`)]
    : rows;
}

function describeArms({ arms }: Experiment): string[] {
  if (!arms?.named) return [];
  const each = namedArms(arms).map(({ name, values }) => `${name} (${quoteSome(values)})`);
  return [row('Arms', each.join(', '))];
}

/** Such as "0.25 for small and 0.25 for large". */
function describeParts(experiment: Experiment, total: number, byArm?: ByArm): string {
  const names = armNamesOf(experiment);
  return byArm?.map((part, at) => `${part} for ${names[at + 1]}`).join(' and ') ?? String(total);
}

function describeRamp(experiment: Experiment, ramp: Ramp): string {
  const [first, last] = [ramp[0], ramp[ramp.length - 1]];
  const chance = ({ value, byArm }: RampStep): string => describeParts(experiment, value, byArm);
  if (first === last) return `probability ${chance(first)}`;
  return `a probability that goes from ${chance(first)} to ${chance(last)} by period ${last.from}`;
}

function describeDraw(experiment: Experiment): string {
  const { design, units } = experiment;
  if (design.type === 'logged') {
    return 'a coin for each unit with its logged chance, judged here as if it were fair';
  }
  if ('treated' in design) {
    const { treated, byArm } = design;
    const parts = byArm ? ` (${describeParts(experiment, treated, byArm)})` : '';
    const total = `exactly ${counted(treated, 'unit')} treated${parts}`;
    if (design.type === 'complete') return total;
    return `${total} in each stratum, of ${new Set(units.map((unit) => unit.stratum)).size}`;
  }
  const clusters = counted(new Set(units.map((unit) => unit.cluster)).size, 'cluster');
  if (design.type === 'blocks') {
    const each = design.by === 'unit' ? 'each unit' : `${clusters}, each`;
    const all = armNamesOf(experiment).length === 2 ? 'both' : 'all';
    return `${each} with ${all} arms equally often in every ${design.size} draws`;
  }
  const chance = describeRamp(experiment, design.probability);
  if (design.type === 'bernoulli') return `a coin for each unit with ${chance}`;
  if (design.type === 'cluster') return `${clusters}, a coin for each with ${chance}`;
  const [high, low] = (['high', 'low'] as const).map((level) =>
    describeParts(experiment, design[level], design.byArm?.[level]),
  );
  return `${clusters}, each high (${high}) with ${chance} or else low (${low})`;
}

function describeSchedule({ design: { hold, draws } }: Experiment): string {
  if (draws !== null) return `drawn in ${counted(draws.length, 'listed period')}`;
  return hold === 1 ? 'drawn every period' : `drawn every ${hold} periods`;
}

function describeInterference({ interference, units }: Experiment): string {
  if (interference.type === 'none') {
    const { edges } = interference;
    return edges ? `none, to be tested on ${counted(edges.length / 2, 'edge')}` : 'none';
  }
  if (interference.type === 'network') {
    return `a network, with ${counted(interference.edges.length / 2, 'edge')} listed`;
  }
  return `within ${counted(new Set(units.map((unit) => unit.group)).size, 'group')}`;
}

/** From its logarithm, as it can be too small for a number. */
function formatProbability(log10: number): string {
  if (log10 >= -3) return rounded(10 ** log10);
  const exponent = Math.floor(log10);
  return `${(10 ** (log10 - exponent)).toFixed(1)}e${exponent}`;
}

function describeContrast(diagnosis: ContrastDiagnosis): string[] {
  const { population, outside, expectedExposed, dependencyDegree, conditions } = diagnosis;
  const periods = `${counted(diagnosis.periods, 'period')}${diagnosis.planned ? '' : ' (assumed: set periods.count)'}`;
  const left =
    outside.length > 0
      ? `; ${counted(outside.length, 'other')} can never have one of its exposures: ${quoteSome(outside)}`
      : '';
  const enough = (ratio: number, consequence: string): string =>
    ratio < 1 ? 'yes' : `doubtful, so ${consequence}`;
  return [
    `  Contrast ${diagnosis.contrast}: ${HEADLINES[diagnosis.status]}`,
    row('Population', counted(population, 'unit') + left),
    row(
      'Smallest probability',
      `${formatProbability(diagnosis.smallestLog10Probability)} that a unit has an exposure in a period`,
    ),
    row(
      'Expected exposed',
      `${rounded(expectedExposed.treated)} treated and ${rounded(expectedExposed.control)} control units each period`,
    ),
    row(
      'Hardly exposed',
      diagnosis.unseenShare === undefined
        ? 'not judged: give check past outcomes, to weigh the units by their volume'
        : `${Math.round(100 * diagnosis.unseenShare)}% of the volume, after ${counted(diagnosis.periods, 'period')}`,
    ),
    row(
      'Effective sample size',
      `${rounded(diagnosis.effectiveSampleSize)} units of a plain 50/50 trial, each period`,
    ),
    row(
      'Units tied together',
      `at most ${dependencyDegree}, whose exposures depend on a common coin`,
    ),
    row('Length judged', periods),
    row('Enough for a verdict', enough(conditions.average, 'early ranges may be too narrow')),
    row(
      'Enough for one period',
      enough(conditions.onePeriod, "take a single period's range as rough"),
    ),
    ...diagnosis.advice.map((sentence) => `  - ${sentence}`),
  ];
}
