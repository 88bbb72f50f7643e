/** The few kinds of panel that the dashboards are made of. */
import * as common from '@grafana/grafana-foundation-sdk/common';
import * as dashboard from '@grafana/grafana-foundation-sdk/dashboard';
import * as prometheus from '@grafana/grafana-foundation-sdk/prometheus';
import * as stat from '@grafana/grafana-foundation-sdk/stat';
import * as table from '@grafana/grafana-foundation-sdk/table';
import * as timeseries from '@grafana/grafana-foundation-sdk/timeseries';

export const DATASOURCE = { type: 'prometheus', uid: '${datasource}' };

/** Queries by the name of their series or column. */
type Queries = Record<string, string>;

const STATE_COLOURS = {
  stop: 'red',
  ship: 'green',
  investigate: 'orange',
  continue: 'text',
  'no-gain': 'text',
  harm: 'red',
  failed: 'red',
  benefit: 'green',
  ok: 'green',
  invalid: 'orange',
  warning: 'orange',
  inconclusive: 'text',
  collecting: 'text',
};

/** In the order of a table's first columns. */
const LABELS = ['experiment', 'arm', 'metric', 'contrast', 'role', 'finding', 'check'];

/** For a table's column of 0 and 1. */
export const ALARM_CELLS = [
  {
    id: 'mappings',
    value: [
      {
        type: 'value',
        options: { 0: { text: 'no', color: 'text' }, 1: { text: 'yes', color: 'red' } },
      },
    ],
  },
  { id: 'custom.cellOptions', value: { type: 'color-text' } },
];

function refId(index: number): string {
  return String.fromCharCode('A'.charCodeAt(0) + index);
}

function targets(queries: Queries): prometheus.DataqueryBuilder[] {
  return Object.entries(queries).map(([name, expression], index) =>
    new prometheus.DataqueryBuilder()
      .datasource(DATASOURCE)
      .refId(refId(index))
      .expr(expression)
      .legendFormat(name),
  );
}

function colourFrom(value: number, colour: string): dashboard.ThresholdsConfigBuilder {
  return new dashboard.ThresholdsConfigBuilder().mode(dashboard.ThresholdsMode.Absolute).steps([
    { value: null, color: 'text' },
    { value, color: colour },
  ]);
}

/** One figure, which takes `colour` from 1 upward. */
export function figure(title: string, query: string, colour = 'text'): stat.PanelBuilder {
  return new stat.PanelBuilder()
    .title(title)
    .datasource(DATASOURCE)
    .targets(targets({ [title]: query }).map((target) => target.instant()))
    .reduceOptions(new common.ReduceDataOptionsBuilder().calcs(['lastNotNull']))
    .graphMode(common.BigValueGraphMode.None)
    .colorMode(common.BigValueColorMode.Value)
    .thresholds(colourFrom(1, colour))
    .span(4)
    .height(4);
}

export function lines(title: string, unit: string, queries: Queries): timeseries.PanelBuilder {
  return new timeseries.PanelBuilder()
    .title(title)
    .datasource(DATASOURCE)
    .targets(targets(queries).map((target) => target.range()))
    .unit(unit)
    .axisSoftMin(0)
    .showPoints(common.VisibilityMode.Never)
    .legend(
      new common.VizLegendOptionsBuilder()
        .showLegend(true)
        .displayMode(common.LegendDisplayMode.List)
        .placement(common.LegendPlacement.Bottom),
    )
    .tooltip(
      new common.VizTooltipOptionsBuilder()
        .mode(common.TooltipDisplayMode.Multi)
        .sort(common.SortOrder.Descending),
    )
    .span(12)
    .height(8);
}

/** Values that step once a period, against a zero line. */
export function effects(title: string, unit: string, queries: Queries): timeseries.PanelBuilder {
  return lines(title, unit, queries)
    .lineInterpolation(common.LineInterpolation.StepAfter)
    .lineWidth(2)
    .axisSoftMax(0)
    .thresholds(colourFrom(0, 'text'))
    .thresholdsStyle(
      new common.GraphThresholdsStyleConfigBuilder().mode(common.GraphThresholdsStyleMode.Line),
    );
}

/** When a series of 0 and 1 was 1. */
export function alarm(title: string, query: string): timeseries.PanelBuilder {
  return lines(title, 'bool_yes_no', { [title]: query })
    .lineInterpolation(common.LineInterpolation.StepAfter)
    .colorScheme(fixedColour('red'))
    .fillOpacity(30)
    .min(0)
    .max(1)
    .span(24)
    .height(4);
}

function fixedColour(colour: string): dashboard.FieldColorBuilder {
  return new dashboard.FieldColorBuilder()
    .mode(dashboard.FieldColorModeId.Fixed)
    .fixedColor(colour);
}

export function band(
  title: string,
  queries: { Estimate: string; Lower: string; Upper: string },
): timeseries.PanelBuilder {
  const edge = { id: 'custom.lineWidth', value: 0 };
  return effects(title, 'short', queries)
    .colorScheme(fixedColour('blue'))
    .overrideByName('Lower', [edge])
    .overrideByName('Upper', [
      edge,
      { id: 'custom.fillBelowTo', value: 'Lower' },
      { id: 'custom.fillOpacity', value: 20 },
    ]);
}

/**
 * A row for each series of `states`, whose label `stateLabel` is shown in colour, and a column
 * for each of `columns`.
 */
export function stateTable(
  title: string,
  [stateLabel, states]: [string, string],
  columns: Queries = {},
): table.PanelBuilder {
  const names = Object.keys(columns).map((name, index) => [`Value #${refId(index + 1)}`, name]);
  const colours = Object.entries(STATE_COLOURS).map(([state, color]) => [state, { color }]);
  return new table.PanelBuilder()
    .title(title)
    .datasource(DATASOURCE)
    .targets(
      targets({ [stateLabel]: `${states} == 1`, ...columns }).map((target) =>
        target.instant().format(prometheus.PromQueryFormat.Table),
      ),
    )
    .withTransformation({ id: 'merge', options: {} })
    .withTransformation({
      id: 'organize',
      options: {
        excludeByName: { Time: true, Value: true, 'Value #A': true },
        indexByName: Object.fromEntries([...LABELS, stateLabel].map((name, at) => [name, at])),
        renameByName: Object.fromEntries(names),
      },
    })
    .overrideByName(stateLabel, [
      { id: 'mappings', value: [{ type: 'value', options: Object.fromEntries(colours) }] },
      { id: 'custom.cellOptions', value: { type: 'color-text' } },
    ])
    .noValue('–')
    .span(24)
    .height(8);
}
