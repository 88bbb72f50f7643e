/** `npm run dashboards` writes the dashboards' JSON. */
import { writeFileSync } from 'node:fs';
import { dashboardFiles } from './layouts.js';

for (const [name, json] of Object.entries(dashboardFiles())) {
  writeFileSync(new URL(`dashboards/${name}`, import.meta.url), json);
}
