import * as dashboard from '@grafana/grafana-foundation-sdk/dashboard';
import type * as table from '@grafana/grafana-foundation-sdk/table';
import {
  alarm,
  ALARM_CELLS,
  band,
  DATASOURCE,
  effects,
  figure,
  lines,
  stateTable,
} from './panels.js';
import {
  CHECKS,
  DECISIONS,
  EXPERIMENT,
  experiment,
  newest,
  ofReplicas,
  PERIOD_AGE,
  RESULT,
  result,
  resultsBy,
} from './queries.js';

const RESULT_NAME = '{{experiment}} {{metric}} {{contrast}}';

/** `selection` says whether the variables pick one result or any number. */
function frame(uid: string, title: string, selection: 'one' | 'many'): dashboard.DashboardBuilder {
  const variable = (name: string, filter: string): dashboard.QueryVariableBuilder => {
    const builder = new dashboard.QueryVariableBuilder(name)
      .datasource(DATASOURCE)
      .query(`label_values(switchwatch_verdict{${filter}}, ${name})`)
      .refresh(dashboard.VariableRefresh.OnTimeRangeChanged)
      .sort(dashboard.VariableSort.AlphabeticalAsc);
    if (selection === 'one') return builder;
    return builder
      .multi(true)
      .includeAll(true)
      .allValue('.+')
      .current({ text: 'All', value: '$__all' });
  };
  return new dashboard.DashboardBuilder(`switchwatch / ${title}`)
    .uid(`switchwatch-${uid}`)
    .tags(['switchwatch'])
    .time({ from: 'now-6h', to: 'now' })
    .refresh('30s')
    .tooltip(dashboard.DashboardCursorSync.Crosshair)
    .link(
      new dashboard.DashboardLinkBuilder('switchwatch')
        .type(dashboard.DashboardLinkType.Dashboards)
        .tags(['switchwatch'])
        .keepTime(true),
    )
    .withVariable(
      new dashboard.DatasourceVariableBuilder('datasource').label('data source').type('prometheus'),
    )
    .withVariable(variable('experiment', ''))
    .withVariable(variable('metric', EXPERIMENT))
    .withVariable(variable('contrast', `${EXPERIMENT},metric=~"$metric"`));
}

function decisionTable(): table.PanelBuilder {
  return stateTable('Decision', ['decision', DECISIONS]).description(
    'Whether to ship or stop. The status page gives the reason.',
  );
}

/** `filter` selects the results. */
function resultTable(title: string, filter: string): table.PanelBuilder {
  const read = resultsBy(filter);
  const [baseline, effect] = [read('switchwatch_baseline'), read('switchwatch_average_effect')];
  const [lower, upper] = ['lower', 'upper'].map((end) =>
    read(`switchwatch_average_effect_sequence_${end}`),
  );
  const relative = read('switchwatch_relative_effect');
  // There is no relative effect where the baseline may be 0.
  const asShare = (bound: string): string => `${bound} / abs(${baseline}) and ${relative}`;
  const shares = {
    change: relative,
    'change, at least': asShare(lower),
    'change, at most': asShare(upper),
  };
  const verdicts = read('switchwatch_verdict', 'verdict');
  const findings = read('switchwatch_finding', 'role, finding');
  const same = 'on (experiment, metric, contrast)';
  const states = `(${verdicts} * ${same} group_left (role, finding) ${findings} or ${same} ${verdicts})`;
  const panel = stateTable(title, ['verdict', states], {
    'recent harm': read('switchwatch_recent_harm'),
    ...shares,
    effect,
    'at least': lower,
    'at most': upper,
    margin: read('switchwatch_margin'),
    control: baseline,
    treated: `${baseline} + ${effect}`,
    periods: read('switchwatch_averaged_periods'),
  })
    .description(
      'The decision rests on the rows with a role. The bounds are the range, which is ' +
        'valid however often you look; as a change, they are over the level under control.',
    )
    .overrideByName('recent harm', ALARM_CELLS);
  for (const name of Object.keys(shares)) {
    panel.overrideByName(name, [{ id: 'unit', value: 'percentunit' }]);
  }
  return panel;
}

function overview(): dashboard.DashboardBuilder {
  const count = (decision: string): string =>
    `sum(${newest(`switchwatch_decision{${EXPERIMENT},decision="${decision}"}`, 'experiment')})`;
  const link = {
    title: 'Open this result',
    url: '/d/switchwatch-experiment?var-experiment=${__data.fields.experiment}&var-metric=${__data.fields.metric}&var-contrast=${__data.fields.contrast}&${datasource:queryparam}&${__url_time_range}',
  };
  return frame('overview', 'Overview', 'many')
    .withPanel(figure('Experiments', `count(${experiment('switchwatch_experiment_ended')})`))
    .withPanel(figure('Stop', count('stop'), 'red'))
    .withPanel(figure('Investigate', count('investigate'), 'orange'))
    .withPanel(figure('Ship', count('ship'), 'green'))
    .withPanel(figure('Continue', count('continue')))
    .withPanel(figure('No gain', count('no-gain')))
    .withPanel(decisionTable())
    .withPanel(
      resultTable('Results', RESULT)
        .height(10)
        .overrideByName('experiment', [{ id: 'links', value: [link] }]),
    )
    .withPanel(
      effects('Relative effect so far', 'percentunit', {
        [RESULT_NAME]: result('switchwatch_relative_effect'),
      }).span(24),
    );
}

function oneExperiment(): dashboard.DashboardBuilder {
  const withBounds = (name: string, bounds = name): Parameters<typeof band>[1] => ({
    Estimate: result(name),
    Lower: result(`${bounds}_lower`),
    Upper: result(`${bounds}_upper`),
  });
  return frame('experiment', 'Experiment', 'one')
    .withPanel(decisionTable().height(4))
    .withPanel(resultTable('All metrics', EXPERIMENT))
    .withPanel(
      band(
        'Average effect so far, with its range',
        withBounds('switchwatch_average_effect', 'switchwatch_average_effect_sequence'),
      )
        .description(
          'Each point is what was known at that time. The status page shows the history as revised by late events.',
        )
        .span(24),
    )
    .withPanel(
      alarm('Recent harm', result('switchwatch_recent_harm')).description(
        'Harm that began lately, which the average over the whole run is slow to show.',
      ),
    )
    .withPanel(
      band(
        'Raw estimate of the latest period (TEC)',
        withBounds('switchwatch_period_effect'),
      ).description('One period alone is noisy. Do not decide on this band.'),
    )
    .withPanel(
      band('Smoothed estimate', withBounds('switchwatch_shrunk_effect')).description(
        'The latest effect, steadied by the periods just before it.',
      ),
    )
    .withPanel(
      lines('Exposed units', 'short', {
        '{{exposure}}': result('switchwatch_exposed_units', 'exposure'),
      }),
    )
    .withPanel(stateTable('Checks', ['status', CHECKS]).span(12));
}

function pipeline(): dashboard.DashboardBuilder {
  const rate = (selector: string): string => `rate(${selector}[$__rate_interval])`;
  const total = (name: string): string => `sum(max by (topic, partition) (${name}))`;
  const estimationTime = `sum by (le) (${rate('switchwatch_estimation_duration_seconds_bucket')})`;
  return frame('pipeline', 'Pipeline health', 'many')
    .withPanel(figure('Ready replicas', 'sum(switchwatch_ready)', 'green'))
    .withPanel(figure('Unready replicas', 'sum(1 - switchwatch_ready)', 'red'))
    .withPanel(figure('Missing topics', 'max(switchwatch_missing_topics)', 'red'))
    .withPanel(figure('Lost offsets', total('switchwatch_lost_offsets_total'), 'red'))
    .withPanel(figure('Log resets', total('switchwatch_log_resets_total'), 'red'))
    .withPanel(figure('Refused reloads', 'sum(switchwatch_config_reload_failed)', 'orange'))
    .withPanel(
      lines('Events', 'cps', {
        '{{result}}': `sum by (result) (${rate('switchwatch_events_total')})`,
      }),
    )
    .withPanel(
      lines('Rejected events', 'cps', {
        '{{reason}}': `sum by (reason) (${rate('switchwatch_rejected_events_total')})`,
      }),
    )
    .withPanel(
      lines('Consumer lag', 'short', {
        '{{topic}}': 'sum by (topic) (max by (topic, partition) (switchwatch_consumer_lag))',
      }),
    )
    .withPanel(lines('Time since the last new period', 's', { '{{experiment}}': PERIOD_AGE }))
    .withPanel(
      lines('Revisions by late events', 'cps', {
        '{{experiment}}': `max by (experiment) (${rate(`switchwatch_revisions_total{${EXPERIMENT}}`)})`,
      }),
    )
    .withPanel(
      lines('Units dropped for missing data', 'short', {
        [`${RESULT_NAME} {{reason}}`]: result('switchwatch_dropped_units', 'reason'),
      }),
    )
    .withPanel(
      lines('Estimation time', 's', {
        median: `histogram_quantile(0.5, ${estimationTime})`,
        '99th percentile': `histogram_quantile(0.99, ${estimationTime})`,
      }),
    )
    .withPanel(
      lines('HTTP answers and store failures', 'cps', {
        'HTTP {{code}}': `sum by (code) (${rate('switchwatch_ingest_requests_total')})`,
        'store failures': `sum(${rate('switchwatch_store_failures_total')})`,
      }),
    )
    .withPanel(
      lines('CPU', 'percentunit', {
        '{{instance}}': ofReplicas(rate('process_cpu_seconds_total')),
      }),
    )
    .withPanel(
      lines('Memory', 'bytes', { '{{instance}}': ofReplicas('process_resident_memory_bytes') }),
    );
}

/**
 * Grafana escapes a variable for a regex only if it may have several values. The others must be
 * matched with `=`, or the experiment `v1.2` would also show `v1-2`.
 */
function matchingExactly({
  templating,
}: dashboard.Dashboard): (key: string, value: unknown) => unknown {
  const single = templating.list?.filter(({ multi }) => !multi).map(({ name }) => name) ?? [];
  const matcher = new RegExp(`=~(?="\\$(${single.join('|')})")`, 'g');
  return (_, value) => (typeof value === 'string' ? value.replace(matcher, '=') : value);
}

/** The contents of `dashboards/`, by file name. */
export function dashboardFiles(): Record<string, string> {
  const builders = { overview: overview(), experiment: oneExperiment(), pipeline: pipeline() };
  return Object.fromEntries(
    Object.entries(builders).map(([name, builder]) => {
      const built = builder.build();
      built.panels?.forEach((panel, index) => (panel.id = index + 1));
      return [`${name}.json`, `${JSON.stringify(built, matchingExactly(built), 2)}\n`];
    }),
  );
}
