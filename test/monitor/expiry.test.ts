import fc from 'fast-check';
import { expect, it } from 'vitest';
import { startMonitor } from '../../src/monitor/start.js';
import { createRandom } from '../../src/simulation/random.js';
import { onBothDatabases } from '../store/databases.js';
import { analyzed, configOf, experiment, MINUTE, START } from './harness.js';

const UNITS = ['a', 'b', 'c'];
const PERIODS = 12;
const RETENTIONS = [
  {},
  { keepEvents: '3m' },
  { keepEvents: '3m' },
  { keepBytes: 600 },
  { keepEvents: 0 },
];

onBothDatabases((create) => {
  it.each([
    ['event', {}],
    ['thing', { version: 'rev', deleted: 'gone' }],
  ])(
    'counts each %s once, however expiry, rebuilds and restarts fall among them',
    async (_, fields) => {
      const property = fc.asyncProperty(fc.nat(), async (seed) => {
        const random = createRandom(seed);
        const pick = <T>(choices: T[]) => choices[Math.floor(random.uniform() * choices.length)];
        const upTo = (count: number) => pick([...Array(count).keys()]);
        const { store } = await create();
        // Each of these reads the revenue of every unit, so that no event should ever be lost.
        const anySettings = () => ({
          store: { ...store, ...pick(RETENTIONS) },
          fields,
          experiments: [
            experiment({
              units: pick([UNITS, UNITS.toReversed(), [...UNITS, 'd']]),
              metrics: [{ id: 'revenue' }, ...pick([[], [{ id: 'tips' }]])],
            }),
            ...pick([[], [experiment({ id: 'other' })]]),
          ].sort(() => pick([-1, 1])),
        });
        // An id keeps coming back, in other units and periods; a version is never used twice.
        const versions = Array.from({ length: 500 }, (_, rev) => rev).sort(() => pick([-1, 1]));
        const version = () =>
          'version' in fields && { id: upTo(40), rev: versions.pop(), gone: upTo(5) === 0 };
        const anyEvent = (around: number) => {
          const period = Math.floor(pick([around, around, upTo(PERIODS)]));
          const unit = upTo(UNITS.length);
          const treatment = Number(createRandom(seed + period, unit).uniform() < 0.5);
          const content = pick([
            { treatment },
            { revenue: upTo(50), tips: 1 },
            { revenue: upTo(50), id: upTo(4), ...version() },
          ]);
          return { experiment: 'e', unit: UNITS[unit], period, ...content };
        };

        let now = START;
        const start = (settings: object) => startMonitor(configOf(settings), { clock: () => now });
        let monitor = await start(anySettings());
        try {
          const events: object[] = [];
          for (let step = 0; step < 40; step++) {
            const batch = Array.from({ length: upTo(12) }, () => anyEvent((step * PERIODS) / 40));
            events.push(...batch);
            await monitor.ingest(batch);
            now += upTo(2) * MINUTE;
            const action = upTo(8);
            if (action < 2) await monitor.reload(() => configOf(anySettings()));
            else if (action < 5) await monitor.refresh();
            else if (action === 5) {
              await monitor.stop();
              monitor = await start(anySettings());
            }
          }
          await monitor.reload(() =>
            configOf({ store, fields, experiments: [experiment({ units: UNITS })] }),
          );
          await monitor.refresh();
          expect(await monitor.report('e')).toEqual(
            analyzed({ fields, experiments: [experiment({ units: UNITS })] }, events),
          );
        } finally {
          await monitor.stop();
        }
      });
      await fc.assert(property, {
        seed: 20261221,
        numRuns: Number(process.env.PROMISE_RUNS ?? 6),
        endOnFailure: true,
      });
    },
  );
});
