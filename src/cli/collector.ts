/** Sets V8's garbage collector for the process behind `run`. */
import { PerformanceObserver } from 'node:perf_hooks';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';
import type { Config } from '../config/config.js';

/** Units times metrics, over all experiments, from which estimators fill most of the heap. */
const LARGE_STATE = 5000;
/** Metrics, over all experiments, from which the young generation grows only until it holds 4 MiB. */
const MANY_METRICS = 100;
/** Under that, as its pages have headers. */
const YOUNG_BYTES = 3 << 20;

/** Until `paceCollector`. Loading the code and starting would grow it to its largest size for good. */
export function holdYoungGeneration(): void {
  letYoungGrow(false);
}

/**
 * How much garbage may build up before V8 collects it. With a large state, slack is hundreds of
 * megabytes. With a small one, V8's own choice has a backlog collected many times a second.
 */
export function paceCollector({ experiments }: Config): void {
  const size = experiments.reduce(
    (sum, { units, metrics }) => sum + units.length * metrics.length,
    0,
  );
  setFlagsFromString(`--heap-growing-percent=${size >= LARGE_STATE ? 25 : 300}`);
  if (experiments.flatMap(({ metrics }) => metrics).length < MANY_METRICS)
    return letYoungGrow(true);
  // Its largest size can be set only on Node's command line. V8 shrinks it when idle.
  new PerformanceObserver(() => letYoungGrow(youngCapacity() < YOUNG_BYTES)).observe({
    type: 'gc',
  });
}

let growing = true;

function letYoungGrow(grow: boolean): void {
  if (grow !== growing) setFlagsFromString(`--semi-space-growth-factor=${grow ? 2 : 1}`);
  growing = grow;
}

function youngCapacity(): number {
  const young = getHeapSpaceStatistics().find(({ space_name: name }) => name === 'new_space');
  return young ? young.space_used_size + young.space_available_size : 0;
}
