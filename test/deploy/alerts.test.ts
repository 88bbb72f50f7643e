import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { output } from '../support/child.js';
import { lacks, program, PROMTOOL } from '../support/parts.js';
import { readYaml } from './files.js';

interface Rule {
  alert?: string;
  expr: string;
  labels: { severity: string };
  annotations: { summary: string; runbook: string };
}
interface Expectation {
  alertname: string;
  exp_alerts: unknown[];
}

const rules: Rule[] = readYaml('prometheus/rules.yml').groups.flatMap(
  (group: { rules: Rule[] }) => group.rules,
);
const expectations: Expectation[] = readYaml('prometheus/rules.test.yml').tests.flatMap(
  (each: { alert_rule_test?: Expectation[] }) => each.alert_rule_test ?? [],
);

test.each(rules.filter(({ alert }) => alert))(
  '$alert has a severity, a summary, a runbook section, and tests both firing and silent',
  ({ alert, labels, annotations }) => {
    expect(['critical', 'warning', 'info']).toContain(labels.severity);
    expect(annotations.summary).toBeTruthy();
    expect(annotations.runbook).toBe(`docs/alerts.md#${alert?.toLowerCase()}`);
    expect(readFileSync('docs/alerts.md', 'utf8')).toContain(`\n### ${alert}\n`);
    const own = expectations.filter(({ alertname }) => alertname === alert);
    expect(new Set(own.map((each) => each.exp_alerts.length > 0))).toEqual(new Set([true, false]));
  },
);

test('rules read only series that the monitor exports', () => {
  const scrape = readFileSync('test/server/golden-scrape.prom', 'utf8');
  const read = rules.flatMap(({ expr }) => expr.match(/(?<!:)switchwatch_\w+/g) ?? []);
  expect(read.filter((name) => !scrape.includes(`# TYPE ${name} `))).toEqual([]);
});

describe.skipIf(lacks(PROMTOOL, program('prometheus-alertmanager', 'amtool')))(
  'the real tools',
  () => {
    test('promtool accepts the configuration, and the rule tests pass', async () => {
      const cwd = 'deploy/prometheus';
      expect(await output('promtool', ['check', 'config', 'prometheus.yml'], { cwd })).toContain(
        'SUCCESS',
      );
      expect(await output('promtool', ['test', 'rules', 'rules.test.yml'], { cwd })).toContain(
        'SUCCESS',
      );
    });

    test.each([
      ['SwitchwatchStop', 'switch-off,team'],
      ['SwitchwatchHarm', 'team'],
      ['SwitchwatchRecentHarm', 'team'],
      ['SwitchwatchShip', 'team'],
      ['SwitchwatchBenefit', 'team'],
    ])('amtool routes %s to %s', async (alert, receivers) => {
      const file = '--config.file=deploy/alertmanager/alertmanager.yml';
      const routed = await output('amtool', [
        'config',
        'routes',
        'test',
        file,
        `alertname=${alert}`,
      ]);
      expect(routed.trim()).toBe(receivers);
    });
  },
);
