/** An experiment on a table of orders, and the configurations that read it. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseConfig } from '../../../src/config/parse.js';
import { withDecision } from '../../../src/estimators/decision/decide.js';
import type { ExperimentReport } from '../../../src/estimators/report.js';
import { analyzeFiles } from '../../../src/monitor/analyze.js';
import { createRandom } from '../../../src/simulation/random.js';
import { scratchFolder } from '../../support/scratch.js';

export const ZONES = ['north', 'south', 'east', 'west'];
export const START = Date.parse('2026-03-02T00:00:00Z');
export const HOUR = 3_600_000;
export const TIME_ZONE = 'Europe/Berlin';
export const PERIODS = 12;

/** The connectors, by their topics' prefix, and what each sets besides its connection. */
export const CONNECTORS = {
  defaults: {},
  bare: { 'key.converter.schemas.enable': 'false', 'value.converter.schemas.enable': 'false' },
  strings: {
    'key.converter.schemas.enable': 'false',
    'value.converter.schemas.enable': 'false',
    'decimal.handling.mode': 'string',
  },
};
export type ConnectorName = keyof typeof CONNECTORS;

export const topicOf = (connector: string): string => `${connector}.public.orders`;

export function assignments(): string[] {
  const random = createRandom(1, 'arms');
  return Array.from({ length: PERIODS }, (_, period) =>
    ZONES.map((unit) => JSON.stringify({ unit, period, treatment: random.integer(2) })),
  ).flat();
}

const kept = { status: { not: 'cancelled' } };
const experiments = [
  {
    id: 'surge',
    units: ZONES,
    periods: { start: new Date(START).toISOString(), length: '1h', timezone: TIME_ZONE, grace: 0 },
    design: { type: 'bernoulli', probability: 0.5 },
    metrics: [
      { id: 'revenue', from: 'total', where: kept },
      { id: 'orders', kind: 'count', from: 'total', where: kept },
      { id: 'tip', kind: 'mean', default: 0 },
    ],
  },
];

/** What `analyze` gives on an export of the table, knowing nothing of Debezium. */
export async function reportOnTable(csv: string): Promise<ExperimentReport> {
  const folder = scratchFolder('table');
  const [table, flags] = [join(folder, 'orders.csv'), join(folder, 'flags.jsonl')];
  writeFileSync(table, csv);
  writeFileSync(flags, assignments().join('\n'));
  const config = parseConfig({ fields: { unit: 'zone', timestamp: 'placed_at' }, experiments });
  return JSON.parse(JSON.stringify((await analyzeFiles(config, [table, flags])).experiments[0]));
}

/** The run moves more orders than a shop would, which the final table cannot show. */
export function withoutMoves<Report extends ExperimentReport>(report: Report): Report {
  return withDecision({ ...report, checks: report.checks.filter(({ id }) => id !== 'moved-ids') });
}

/** `placed_local` holds the same times as `placed_at`, in a column without a zone. */
export function streamSettings(column: 'placed_at' | 'placed_local', fields = {}) {
  const orders = {
    envelope: 'debezium',
    fields: { unit: 'zone', timestamp: column, ...fields },
    ...(column === 'placed_local' && { input: { epochTimes: 'local' } }),
  };
  return { sources: [{ where: { treatment: { exists: true } } }, orders], experiments };
}
