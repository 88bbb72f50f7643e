/** The three experiments of the demo. */
import type { Experiment } from '../experiment/experiment.js';
import { citySettings } from './city.js';
import { marketplace } from './marketplace.js';
import { type EffectOverTime, plantEffects, type SimulatedPeriod } from './plant.js';

export interface Chapter {
  readonly id: string;
  readonly plot: string;
  /** On revenue. */
  readonly effect: EffectOverTime;
  /** The total effect comes first. */
  readonly contrasts: readonly object[];
}

export const STORY_ZONES = 36;
export const STORY_PERIODS = 336;
export const STORY_PERIOD_LENGTH = 3_600_000;
/** At 95%, up to one seed in twenty would end the quiet experiment in a false alarm. */
export const STORY_CONFIDENCE = 0.99;
/** Late enough for the average to stay a benefit, and early enough for every seed's alarm. */
export const STORY_BREAK = 288;
const ORDERS = 200;
const TOTAL = { id: 'total' };

export const STORY: readonly Chapter[] = [
  {
    id: 'smart-dispatch',
    plot: `adds 10% to revenue, until it breaks in hour ${STORY_BREAK} and costs 25%`,
    effect: (period) => ({ direct: period < STORY_BREAK ? 0.1 : -0.25 }),
    contrasts: [TOTAL],
  },
  {
    id: 'driver-bonus',
    plot: 'adds 5% to a zone, but draws 12% away from its neighbours',
    effect: { direct: 0.05, spillover: -0.12 },
    contrasts: [TOTAL, { id: 'unit-by-unit', treated: { own: 1 }, control: { own: 0 } }],
  },
  { id: 'new-map', plot: 'does nothing', effect: {}, contrasts: [TOTAL] },
];

/** The `experiments` of a configuration, in the order of the story. */
export function storySettings(start: number): object[] {
  return STORY.map(({ id, contrasts }) =>
    citySettings(STORY_ZONES, {
      id,
      contrasts,
      periods: {
        start: new Date(start).toISOString(),
        length: `${STORY_PERIOD_LENGTH}ms`,
        grace: 0,
        count: STORY_PERIODS,
      },
      metrics: [{ id: 'revenue' }],
      analysis: { confidence: STORY_CONFIDENCE },
    }),
  );
}

/** Each zone reports a period's revenue in one event, which keeps the demo light on any machine. */
export function* playChapter(
  experiment: Experiment,
  { effect }: Chapter,
  seed: number,
): Generator<SimulatedPeriod, void> {
  const baseline = marketplace(experiment, { seed, periods: STORY_PERIODS, orders: ORDERS });
  for (const { cells, truth } of plantEffects(experiment, baseline, {
    seed,
    effects: { revenue: effect },
  })) {
    yield { cells: { ...cells, counts: cells.counts.map(Math.sign) }, truth };
  }
}
