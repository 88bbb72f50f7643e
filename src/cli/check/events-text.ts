/** What `check` says of the events that it has read. */
import { hasSources } from '../../events/mapping/sources.js';
import { quote } from '../../events/rejection.js';
import type { EventSettings } from '../../events/settings.js';
import { counted } from '../../experiment/counted.js';
import { formatTable } from '../format.js';
import type { Example, ExampleReading } from './example.js';
import type { InspectedCounts, ExperimentCounts, Inspected } from './inspection.js';
import { totalEvents } from './warnings.js';

export function describeEvents(settings: EventSettings, inspected: Inspected): string[] {
  const { total, sources, unmatched, experiments, examples } = inspected;
  const row = (label: string, counts: InspectedCounts): string[] => [
    label,
    ...[totalEvents(counts), counts.accepted, counts.ignored, counts.rejected].map((count) =>
      count.toLocaleString('en'),
    ),
  ];
  const bySource = hasSources(settings)
    ? [
        ...sources.map((counts, index) => row(`source ${index + 1}`, counts)),
        row('no source', unmatched),
      ]
    : [];
  const table = formatTable([
    ['', 'events', 'accepted', 'ignored', 'rejected'],
    ...bySource,
    row('all', total),
  ]);
  return [...examples.map(describeExample), [table, ...experiments.map(describeCounts)].join('\n')];
}

function describeCounts({
  id,
  assignments: { control, ...others },
  metrics,
}: ExperimentCounts): string {
  const values = metrics.map((metric) => `${counted(metric.values, 'event')} for ${metric.id}`);
  const treated = Object.entries(others).map(
    ([arm, count]) => `${count.toLocaleString('en')} ${arm}`,
  );
  const arms = `${treated.join(', ')} and ${counted(control, 'control assignment')}`;
  return `${id}: ${[arms, ...values].join('; ')}`;
}

function describeExample({ origin, text, source, result, why, fields, readings }: Example): string {
  const found = Object.entries(fields).map(([name, value]) => `${name} ${quote(value)}`);
  const lines = [
    ['event', text],
    ['fields', found.join(', ')],
    ...readings.map((reading) => ['gives', describeReading(reading)]),
    ...why.map((cause) => ['because', cause]),
  ];
  return [
    `${origin}: ${result}${source === null ? '' : ` by source ${source}`}`,
    ...lines
      .filter(([, said]) => said !== '')
      .map(([label, said]) => `  ${label.padEnd(8)} ${said}`),
  ].join('\n');
}

function describeReading({ experiment, unit, period, arm, metrics }: ExampleReading): string {
  const place = unit === undefined ? '' : `, unit ${quote(unit)}, period ${period}`;
  const values = Object.entries(metrics).map(([id, value]) =>
    typeof value === 'number' ? `${id} = ${Number(value.toPrecision(12))}` : `${id}: ${value}`,
  );
  return `experiment ${experiment}${place}: ${[...(arm ? [`arm ${arm}`] : []), ...values].join('; ')}`;
}
