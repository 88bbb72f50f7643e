import { readdirSync, readFileSync } from 'node:fs';
import { parse } from 'yaml';

export function readYaml(path: string) {
  return parse(readFileSync(`deploy/${path}`, 'utf8'), { merge: true });
}

export interface Dashboard {
  uid: string;
  templating: { list: { name: string; type: string; query: string; multi?: boolean }[] };
  panels: { title: string; datasource: { uid: string }; targets: { expr: string }[] }[];
}

export function readDashboards(): Dashboard[] {
  const folder = 'deploy/grafana/dashboards';
  return readdirSync(folder).map((name) => JSON.parse(readFileSync(`${folder}/${name}`, 'utf8')));
}
