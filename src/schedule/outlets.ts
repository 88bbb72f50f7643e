/** Where an experiment's assignments may go: which source is to read them, and on which topic. */
import type { Config } from '../config/config.js';
import { isVersioned, namesOf, sourcesOf } from '../events/mapping/sources.js';
import { quote, quoteSome } from '../events/rejection.js';
import type { Fields, Source } from '../events/settings.js';
import { foldName } from '../events/values/names.js';
import type { Experiment } from '../experiment/experiment.js';
import { InputError } from '../experiment/input-error.js';
import { templateOf, type Template } from './template.js';

export interface OutletOptions {
  /** Whether the events are Kafka's records. A `topic` implies it. */
  readonly kafka?: boolean;
  readonly topic?: string;
  /** The place in `sources`, from 1. */
  readonly source?: number;
}

export interface Outlet {
  /** The position in `sources`. */
  readonly source: number;
  /** Whether the source says that it has assignments, rather than merely being able to read one. */
  readonly isDeclared: boolean;
  readonly topic: string | null;
  readonly template: Template;
}

const [OF_OUTCOMES, OF_ANYTHING, OF_ASSIGNMENTS] = [0, 1, 2];

/**
 * Only the sources that look most like ones of assignments. Most sources could read an arm, but an
 * assignment dressed as an order would mislead whoever else reads the orders.
 */
export function outletsOf(
  config: Config,
  experiment: Experiment,
  options: OutletOptions,
): Outlet[] {
  const refuse = (cause: string): never => {
    throw new InputError(`cannot write assignments for ${experiment.id}: ${cause}`);
  };
  const sources = sourcesOf(config).map((source, index) => ({
    source,
    index,
    rank: rankOf(source, config.fields),
  }));
  const narrow = (
    among: typeof sources,
    fits: (each: (typeof sources)[number]) => boolean,
    cause: string,
  ): typeof sources => (among.some(fits) ? among.filter(fits) : refuse(cause));

  let chosen = narrow(
    sources,
    ({ index }) => options.source === undefined || index === options.source - 1,
    `there is no source ${options.source}: the configuration has ${config.sources?.length ?? 'no sources'}.`,
  );
  chosen = narrow(
    chosen,
    ({ source }) =>
      foldName(String(source.set.experiment ?? experiment.id)) === foldName(experiment.id),
    'set.experiment gives every event to another experiment. Add a source for this one.',
  );
  chosen = narrow(
    chosen,
    ({ source }) =>
      source.set.treatment !== undefined || namesOf('treatment', config.fields, source).length > 0,
    'no field holds the arm. Name one in fields.treatment.',
  );
  const topics = topicsOf(config, options, refuse);
  const bound = ({ topics: own }: Source): (string | null)[] =>
    topics.filter((topic) => topic === null || (own?.includes(topic) ?? true));
  const unread = `no source of assignments reads ${quoteSome(topics.map(String))}. Add the topic to the source's topics, or choose another with --topic.`;
  // A topic that is named narrows the choice. Otherwise it follows from the source.
  if (options.topic !== undefined) {
    chosen = narrow(chosen, ({ source }) => bound(source).length > 0, unread);
  }
  const best = Math.max(...chosen.map(({ rank }) => rank));
  chosen = narrow(
    chosen.filter(({ rank }) => rank === best),
    ({ source }) => source.envelope === null,
    "its source reads Debezium's changes, which only a database should make. Before it, add a source without envelope that names fields.treatment.",
  );
  const outlets = narrow(chosen, ({ source }) => bound(source).length > 0, unread).flatMap(
    ({ source, index }) => {
      const template = templateOf(experiment, config.fields, source);
      const isDeclared = best === OF_ASSIGNMENTS;
      return bound(source).map((topic) => ({ source: index, isDeclared, topic, template }));
    },
  );
  const timed = outlets.filter(({ template }) => template.isTimed);
  if (timed.length > 0) return timed;
  return refuse(
    'no field can hold the period. Name one in fields.period, or have fields.timestamp with periods.start and periods.length.',
  );
}

function topicsOf(
  { kafka }: Config,
  options: OutletOptions,
  refuse: (cause: string) => never,
): readonly (string | null)[] {
  const { topic } = options;
  if (topic === undefined) return options.kafka ? (kafka?.topics ?? []) : [null];
  if (kafka === null || kafka.topics.includes(topic)) return [topic];
  return refuse(
    `the monitor does not read ${quote(topic)}. Add it to kafka.topics, which has ${quoteSome(kafka.topics)}.`,
  );
}

function rankOf(source: Source, fields: Fields): number {
  const { set, where } = source;
  const arms = namesOf('treatment', fields, source);
  const testsArm = where.find(({ path }) => arms.includes(path));
  if (testsArm?.exists === false) return OF_OUTCOMES;
  if (source.fields.treatment || set.treatment !== undefined || testsArm) return OF_ASSIGNMENTS;
  const { metric, value, id } = source.fields;
  const hasOutcomes = metric || value || id || set.metric !== undefined || isVersioned(source);
  return hasOutcomes ? OF_OUTCOMES : OF_ANYTHING;
}
