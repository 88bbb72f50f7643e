import { resolve } from 'node:path';
import { stringify } from 'csv-stringify/sync';
import type { Config } from '../../config/config.js';
import type { KafkaSettings } from '../../config/kafka.js';
import { loadConfig } from '../../config/load.js';
import { quoteSome } from '../../events/rejection.js';
import { counted } from '../../experiment/counted.js';
import { InputError } from '../../experiment/input-error.js';
import { describeStretch } from '../../experiment/life.js';
import { isoStartOf } from '../../experiment/timeline.js';
import { SAFE_CSV } from '../../files/safe-csv.js';
import { Assigner } from '../../schedule/assigner.js';
import { diceOf } from '../../schedule/dice.js';
import { jsonEvents, tableEvents } from '../../schedule/formats.js';
import { outletsOf, type OutletOptions } from '../../schedule/outlets.js';
import { AssignmentWriter } from '../../schedule/writer.js';
import { chooseExperiments } from '../choose-experiments.js';
import { openOutput } from '../simulate/destinations.js';
import { checkAll, chunksOf, type ScheduleJob } from './jobs.js';
import { explainEmpty, rangeOf, type RangeFlags } from './range.js';

export interface ScheduleFlags extends RangeFlags, OutletOptions {
  readonly config: string;
  readonly seed?: string;
  readonly experiment?: string;
  readonly format?: 'jsonl' | 'csv';
  readonly output?: string;
}

/** A shorter seed can be found by trying all of them against the arms so far. */
const SHORTEST_SAFE_SEED = 16;
const BYTE_ORDER_MARK = '\ufeff';

export async function schedule(flags: ScheduleFlags): Promise<void> {
  const { seed, output } = flags;
  if (seed === undefined) {
    throw new InputError(
      'give the secret seed in SWITCHWATCH_SEED or --seed. `openssl rand -hex 32` makes one.',
    );
  }
  if (output !== undefined && resolve(output) === resolve(flags.config)) {
    throw new InputError('--output would overwrite the configuration');
  }
  const isCsv = flags.format ? flags.format === 'csv' : /\.csv(\.gz)?$/i.test(output ?? '');
  if (isCsv && flags.topic !== undefined) {
    throw new InputError("--topic is for Kafka's records, which are JSON, not CSV");
  }
  const config = await loadConfig(flags.config);
  if (flags.kafka && !config.kafka) {
    throw new InputError('--kafka needs a configuration with a kafka section');
  }
  const jobs = jobsOf(config, seed, flags);
  if (seed.length < SHORTEST_SAFE_SEED) {
    console.error(
      'warning: a seed this short can be guessed from past arms. `openssl rand -hex 32` makes a safe one.',
    );
  }

  let done: string;
  if (flags.kafka && config.kafka) done = await sendRecords(config, config.kafka, jobs);
  else done = await (isCsv ? writeTable : writeLines)(config, jobs, output);
  console.error(`${done}:\n${jobs.map(describe).join('\n')}`);
}

function jobsOf(config: Config, seed: string, flags: ScheduleFlags): ScheduleJob[] {
  const now = Date.now();
  const all = chooseExperiments(config, flags.experiment).map((experiment) => ({
    assigner: new Assigner(experiment, diceOf(seed, experiment.id)),
    ...rangeOf(experiment, config.input, flags, now),
  }));
  const idle = all
    .filter(({ from, until }) => from >= until)
    .map((each) => explainEmpty(each.assigner.experiment, each));
  if (idle.length === all.length) {
    throw new InputError(
      `there is nothing to draw: ${idle.join('; ') || 'no experiment is declared'}`,
    );
  }
  for (const reason of idle) console.error(`warning: ${reason}`);
  return all
    .filter(({ from, until }) => from < until)
    .map((job) => ({ ...job, outlets: outletsOf(config, job.assigner.experiment, flags) }));
}

async function sendRecords(
  config: Config,
  kafka: KafkaSettings,
  jobs: ScheduleJob[],
): Promise<string> {
  const writer = new AssignmentWriter<string>(config, jsonEvents);
  const { count, topics } = checkAll(writer, jobs);
  const { KafkaProducer } = await import('../../sources/kafka/producer.js');
  const producer = await KafkaProducer.connect({ ...kafka, topics });
  try {
    for (const chunk of chunksOf(writer, jobs, 'Sending:')) {
      for (const topic of topics) {
        const own = chunk.filter(({ outlet }) => outlet.topic === topic);
        await producer.send(
          topic,
          own.map(({ event }) => event),
          own.map(({ key }) => key),
        );
      }
    }
  } finally {
    await producer.close();
  }
  return `Sent ${counted(count, 'assignment')} to ${quoteSome(topics)}`;
}

function writeLines(config: Config, jobs: ScheduleJob[], output?: string): Promise<string> {
  const writer = new AssignmentWriter<string>(config, jsonEvents);
  // The mark overrides `input.encoding` when the file is read. A record has no such setting.
  const isMarked = config.input.encoding !== null && jobs[0].outlets[0].topic === null;
  return writeFile(writer, jobs, output, isMarked ? BYTE_ORDER_MARK : '', (events) => events);
}

function writeTable(config: Config, jobs: ScheduleJob[], output?: string): Promise<string> {
  const paths = jobs.flatMap(({ outlets }) => outlets.flatMap(({ template }) => template.paths));
  const writer = new AssignmentWriter<string[], ReturnType<typeof tableEvents>>(config, (tracer) =>
    tableEvents(tracer, config, [...new Set(paths)]),
  );
  // The cells are defused already, as they had to be read back in that form.
  const options = { quoted_match: SAFE_CSV.quoted_match, delimiter: config.input.delimiter ?? ',' };
  const linesOf = (rows: (readonly string[])[]): string[] => [
    stringify(rows, { ...options, eof: false }),
  ];
  const isMarked = config.input.encoding !== null || (output ?? '-') !== '-';
  const head = `${isMarked ? BYTE_ORDER_MARK : ''}${linesOf([writer.format.header])[0]}\n`;
  return writeFile<string[]>(writer, jobs, output, head, linesOf);
}

async function writeFile<Written>(
  writer: AssignmentWriter<Written>,
  jobs: ScheduleJob[],
  output: string | undefined,
  head: string,
  linesOf: (events: Written[]) => string[],
): Promise<string> {
  const { count } = checkAll(writer, jobs);
  const file = await openOutput(output);
  try {
    for (const chunk of chunksOf(writer, jobs, 'Writing:')) {
      const text = linesOf(chunk.map(({ event }) => event)).join('\n');
      await file.write('assignments', [head + text]);
      head = '';
    }
  } finally {
    await file.close();
  }
  return `Wrote ${counted(count, 'assignment')}`;
}

function describe({ assigner: { experiment }, from, until }: ScheduleJob): string {
  const [start, end] = [from, until].map((period) => isoStartOf(experiment.periods, period));
  const times = start ? `, from ${start} until ${end}` : '';
  return `  ${experiment.id}: ${describeStretch(from, until)}${times}`;
}
