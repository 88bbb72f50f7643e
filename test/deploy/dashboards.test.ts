import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { dashboardFiles } from '../../deploy/grafana/layouts.js';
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
