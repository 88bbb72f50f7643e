import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dashboardFiles } from '../../deploy/grafana/layouts.js';
import { output } from '../support/child.js';
import { lacks, PROMTOOL } from '../support/parts.js';
import { scratchFolder } from '../support/scratch.js';
import { readDashboards } from './files.js';

test('the committed JSON is up to date (npm run dashboards)', () => {
  const folder = 'deploy/grafana/dashboards';
  const committed = readdirSync(folder).map((name) => [
    name,
    readFileSync(`${folder}/${name}`, 'utf8'),
  ]);
  expect(Object.fromEntries(committed)).toEqual(dashboardFiles());
});

test.each(readDashboards())(
  '$uid has the four variables, and no fixed data source',
  (dashboard) => {
    const names = dashboard.templating.list.map(({ name }) => name);
    expect(names).toEqual(['datasource', 'experiment', 'metric', 'contrast']);
    for (const panel of dashboard.panels) expect(panel.datasource.uid).toBe('${datasource}');
  },
);

test.skipIf(lacks(PROMTOOL)).each(readDashboards())(
  '$uid, with v1.2 chosen, shows nothing of v1-2',
  async ({ panels, templating }) => {
    // As Grafana's Prometheus data source does: only a variable with several values is escaped.
    const interpolate = (text: string) =>
      text.replace(/\$(\w+)/g, (_, name) =>
        templating.list.find((each) => each.name === name)?.multi ? 'v1\\\\.2' : 'v1.2',
      );
    const queries = [
      ...panels.flatMap(({ targets }) => targets.map(({ expr }) => expr)),
      ...templating.list.map(({ query }) => query),
    ];
    const selectors = new Set(queries.flatMap((query) => query.match(/\w+=~?"\$\w+"/g) ?? []));
    expect(selectors.size).toBeGreaterThanOrEqual(3);
    const series = (name: string, value: string) => `shown{${name}="${value}"}`;
    const tests = [...selectors].map((selector) => {
      const [name] = selector.split('=');
      return {
        interval: '1m',
        input_series: ['v1.2', 'v1-2'].map((value) => ({
          series: series(name, value),
          values: '1',
        })),
        promql_expr_test: [
          {
            expr: `shown{${interpolate(selector)}}`,
            exp_samples: [{ labels: series(name, 'v1.2'), value: 1 }],
          },
        ],
      };
    });
    const path = join(scratchFolder('selectors'), 'test.json');
    writeFileSync(path, JSON.stringify({ tests }));
    await output('promtool', ['test', 'rules', path]);
  },
);
