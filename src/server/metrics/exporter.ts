import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Estimation } from '../../monitor/monitor.js';
import { ESTIMATE_SERIES } from './estimates.js';
import { PIPELINE_SERIES } from './pipeline.js';
import type { MetricFamily, Snapshot } from './series.js';
import { STORE_SERIES } from './store.js';

/**
 * Of prom-client's default metrics, the `nodejs_active_*_total` gauges fail `promtool check metrics`,
 * and the event loop's percentiles need a timer that wakes an idle process 100 times a second.
 */
const UNWANTED_DEFAULTS = /^nodejs_(active_|eventloop_lag_(?!seconds))/;
const DORMANT_TIMER_MS = 3_600_000;

/** The Prometheus registry of one server. */
export class Exporter {
  private readonly registry = new Registry();
  private readonly fillers = [...ESTIMATE_SERIES, ...PIPELINE_SERIES, ...STORE_SERIES].map(
    (series) => register(series, this.registry),
  );
  private readonly estimationTime = new Histogram({
    name: 'switchwatch_estimation_duration_seconds',
    help: 'Time that this replica took to bring an experiment up to date.',
    buckets: [0.001, 0.005, 0.025, 0.1, 0.25, 1, 5, 30, 120],
    registers: [this.registry],
  });
  private readonly requests = new Counter({
    name: 'switchwatch_ingest_requests_total',
    help: 'Answers to POST /v1/events, by status code.',
    labelNames: ['code'],
    registers: [this.registry],
  });
  readonly contentType = this.registry.contentType;

  constructor() {
    this.requests.inc({ code: 200 }, 0);
    collectDefaultMetrics({
      register: this.registry,
      eventLoopMonitoringPrecision: DORMANT_TIMER_MS,
    });
    for (const { name } of this.registry.getMetricsAsArray()) {
      if (UNWANTED_DEFAULTS.test(name)) this.registry.removeSingleMetric(name);
    }
  }

  observeEstimation({ seconds }: Estimation): void {
    if (Number.isFinite(seconds)) this.estimationTime.observe(seconds);
  }

  countIngestRequest(code: number): void {
    this.requests.inc({ code });
  }

  /** The registry reads the filled values before it first yields, so scrapes never mix. */
  scrape(snapshot: Snapshot): Promise<string> {
    for (const fill of this.fillers) fill(snapshot);
    return this.registry.metrics();
  }
}

/** Returns the function that replaces the family's samples with those of a snapshot. */
function register(series: MetricFamily, registry: Registry): (snapshot: Snapshot) => void {
  const { name, help, labelNames } = series;
  const settings = { name, help, labelNames, registers: [registry] };
  const family = name.endsWith('_total') ? new Counter(settings) : new Gauge(settings);
  return (snapshot) => {
    family.reset();
    // A family without labels resets to 0, which would look like a value.
    if (labelNames.length === 0) family.remove({});
    for (const [labels, value] of series.samples(snapshot)) {
      const number = Number(value ?? NaN);
      if (!Number.isFinite(number)) continue;
      if (family instanceof Gauge) family.set(labels, number);
      else family.inc(labels, number);
    }
  };
}
