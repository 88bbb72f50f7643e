/** Drafts a configuration from a sample of events. It guesses only what the sample vouches for, and asks the rest. */
import { isOpen } from '../config/open-keys.js';
import { quote, quoteSome } from '../events/rejection.js';
import { foldName } from '../events/values/names.js';
import { isMissing } from '../events/values/number.js';
import { InputError } from '../experiment/input-error.js';
import { draftExperiment } from './experiment.js';
import type { Findings } from './findings.js';
import { guessDecimal, guessRows, rowNumbers } from './input.js';
import { Inquiry, type Answer, type Guess, type Question } from './inquiry.js';
import { withConstants } from './mapping/constants.js';
import { hasWallEpochs } from './mapping/debezium.js';
import { guessMapping } from './mapping/mapping.js';
import { columnsOf, type FieldRole } from './mapping/roles.js';
import { joinRole, type DraftSource } from './mapping/source.js';
import { writeMapping } from './mapping/sources.js';
import { unusedId } from './metrics/metrics.js';
import { valueColumns } from './metrics/outcomes.js';
import { joinRows, type Column } from './sample/column.js';
import type { Sample } from './sample/sample.js';
import { guessDateOrder, readTimes } from './sample/time.js';

const MOST_EXPERIMENTS = 100;

export interface Draft {
  /** As the file will have it. A value may be open. */
  readonly config: Readonly<Record<string, unknown>>;
  readonly guesses: readonly Guess[];
  /** What must be answered before the draft loads. Earlier answers may settle later questions. */
  readonly questions: readonly Question[];
}

export interface DraftOptions {
  /** The experiment's id, unless the events name it. */
  readonly name: string;
  /** How the draft is to name the file, should it have too many units to list. Null if it cannot. */
  readonly file: string | null;
  readonly answers?: readonly Answer[];
}

export function draftConfig(sample: Sample, { name, file, answers = [] }: DraftOptions): Draft {
  const inquiry = Inquiry.with(answers);
  if (!sample.whole) {
    const count = sample.rows.length.toLocaleString('en');
    inquiry.say([], `Only ${sample.topic ? '' : 'the first '}${count} events were looked at.`);
  }
  const mapping = guessMapping(sample, inquiry);
  const sources = withConstants(mapping.sources, inquiry);
  const written = writeMapping({ ...mapping, sources }, sample.delimiter !== null, inquiry);

  const [experiment, unit, period, timestamp, treatment] = (
    ['experiment', 'unit', 'period', 'timestamp', 'treatment'] as const
  ).map((role) => joinRole(sources, role));
  const isAsked = (role: FieldRole): boolean => sources.some(({ roles }) => isOpen(roles[role]));
  const isTimeAsked = isAsked('period') || isAsked('timestamp');
  const isTimeless = !period && !timestamp && !isTimeAsked;
  const input = {
    decimal: guessDecimal(sample, sources, inquiry),
    dateOrder: timestamp && guessDateOrder(timestamp, inquiry),
    rows: isTimeless ? guessRows(sample, unit, treatment !== undefined, inquiry) : undefined,
  };
  const read = readTimes(period, timestamp, isOpen(input.dateOrder) ? undefined : input.dateOrder);
  const wallRows = new Set(joinRows(sources.filter(hasWallEpochs)));
  const times = { ...read, isLocal: (row: number) => wallRows.has(row) || read.isLocal(row) };
  const groups = groupByExperiment(sources, experiment, name);
  const findings: Findings = {
    sources,
    unit,
    treatment,
    times: isTimeless ? { ...times, period: rowNumbers(sample.rows, unit) } : times,
    open: {
      unit: isAsked('unit'),
      time: isTimeAsked || isOpen(input.rows) || isOpen(input.dateOrder),
      treatment: isAsked('treatment'),
    },
    hasOutcome: outcomeTest(sources, sample.rows.length),
    isAlone: groups.length === 1,
    whole: sample.whole,
    unitsFile: isSameUnitField(sources, groups.length) ? file : null,
  };

  const ids = new Set<string>();
  const drafts = groups.map((group, index) => {
    const here = inquiry.at('experiments', index);
    const id = unusedId(group.name, ids);
    if (experiment && id !== group.name) {
      here.say(['id'], `${quote(group.name)} is not a valid id: rename it in the events too.`);
    }
    return draftExperiment(id, group.rows, findings, here);
  });
  const { guesses, questions } = inquiry;
  if (questions.length === 0 && inquiry.unheard().length > 0) {
    throw new InputError(
      `This draft has no place for an answer to ${quoteSome(inquiry.unheard())}.`,
    );
  }
  const fields = { ...written.fields, ...drafts[0]?.fields };
  const experiments = drafts.map(({ entry }) => entry);
  return { config: { ...written, fields, input, experiments }, guesses, questions };
}

/** Whether one column of the file lists the units of its one experiment. */
function isSameUnitField(sources: readonly DraftSource[], experiments: number): boolean {
  const names = new Set(
    sources.flatMap(({ roles }) => columnsOf(roles.unit).map(({ name }) => name)),
  );
  return experiments === 1 && names.size === 1 && !sources.some(({ table }) => table);
}

function outcomeTest(sources: readonly DraftSource[], rowCount: number): (row: number) => boolean {
  const marks = new Uint8Array(rowCount);
  for (const source of sources) {
    const named = columnsOf(source.roles.metric ?? source.roles.value);
    for (const column of named.length > 0 ? named : valueColumns(source)) {
      for (const row of source.rows) if (!isMissing(column.text(row))) marks[row] = 1;
    }
  }
  return (row) => marks[row] === 1;
}

/** An event that names no experiment belongs to each. */
function groupByExperiment(
  sources: readonly DraftSource[],
  column: Column | undefined,
  fallback: string,
): { name: string; rows: readonly number[] }[] {
  const rows = joinRows(sources);
  if (column === undefined) return [{ name: fallback, rows }];
  const names = new Map(column.values.toReversed().map((name) => [foldName(name), name]));
  if (names.size > MOST_EXPERIMENTS) {
    throw new InputError(
      `The column ${quote(column.name)} names ${names.size} experiments: ` +
        `draft from a file with at most ${MOST_EXPERIMENTS}.`,
    );
  }
  const keyOf = column.reader(foldName);
  const constants = new Map(
    sources.flatMap(({ set, rows }) =>
      set?.experiment ? rows.map((row) => [row, foldName(set.experiment ?? '')]) : [],
    ),
  );
  return [...new Set(column.values.map(foldName))].map((key) => ({
    name: names.get(key) ?? key,
    rows: rows.filter((row) => [key, ''].includes(constants.get(row) ?? keyOf(row))),
  }));
}
