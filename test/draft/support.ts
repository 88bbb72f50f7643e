import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadConfig } from '../../src/config/load.js';
import { draftConfig } from '../../src/draft/draft.js';
import { renderDraft } from '../../src/draft/render.js';
import { readSample } from '../../src/draft/sample/sample.js';
import { DEFAULT_INPUT } from '../../src/events/settings.js';
import { analyzeFiles } from '../../src/monitor/analyze.js';
import { createRandom } from '../../src/simulation/random.js';
import { folderWith } from '../config/support.js';

export const START = Date.parse('2025-03-03T06:00:00Z');
export const MINUTE = 60_000;
export const ZONES = ['north', 'south', 'east', 'west', 'hill', 'port'];
export const range = (length: number) => [...Array(length).keys()];
export const iso = (time: number) => new Date(time).toISOString();
export const table = (header: string, rows: unknown[][], delimiter = ',') =>
  [header, ...rows.map((row) => row.join(delimiter))].join('\n');
export const jsonLines = (events: object[]) =>
  events.map((event) => JSON.stringify(event)).join('\n');

/** A seeded coin for each key, tossed once. */
export function coins(probability = 0.5) {
  const random = createRandom(1);
  const tossed = new Map<string, number>();
  return (...key: unknown[]) => {
    if (!tossed.has(`${key}`)) tossed.set(`${key}`, Number(random.uniform() < probability));
    return tossed.get(`${key}`) as number;
  };
}

export function panel<T>(
  periods: number,
  row: (zone: string, period: number, index: number) => T,
): T[] {
  return range(periods).flatMap((period) => ZONES.map((zone, index) => row(zone, period, index)));
}

type Answers = Record<string, string>;

/** The draft of a file, which may be open. `asked` has its questions by key. */
export async function sketch(content: string | Buffer, answers: Answers = {}) {
  const folder = folderWith({ 'events.txt': content });
  const [eventsPath, configPath] = [join(folder, 'events.txt'), join(folder, 'draft.yaml')];
  const drafted = draftConfig(await readSample(eventsPath, DEFAULT_INPUT), {
    name: 'events',
    file: 'events.txt',
    answers: Object.entries(answers),
  });
  const text = renderDraft(drafted);
  writeFileSync(configPath, text);
  const asked = Object.fromEntries(drafted.questions.map(({ key, text }) => [key, text]));
  const said = drafted.guesses.map(({ text }) => text).join('\n');
  return { written: drafted.config, asked, said, text, eventsPath, configPath };
}

/** Drafts, saves and loads a configuration, and analyzes the file with it, without a forecast. */
export async function draft(content: string | Buffer, answers: Answers = {}) {
  const sketched = await sketch(content, answers);
  const config = await loadConfig(sketched.configPath, { env: {} });
  const experiments = config.experiments.map((each) => ({
    ...each,
    analysis: { ...each.analysis, adjustment: 'none' as const },
  }));
  const report = await analyzeFiles({ ...config, experiments }, [sketched.eventsPath]);
  const [experiment] = config.experiments;
  const { results } = report.experiments[0];
  return {
    ...config,
    ...sketched,
    experiment,
    events: report.events,
    units: experiment.units.map(({ id }) => id),
    effects: Object.fromEntries(results.map(({ metric, average }) => [metric, average?.estimate])),
  };
}
