// Embeds the monitor, feeds it a period at a time, and follows its estimates.
import { loadConfig, startMonitor } from 'switchwatch';

const units = ['north', 'south', 'east', 'west'];
const config = await loadConfig({
  store: { path: ':memory:' },
  experiments: [
    {
      id: 'free-delivery',
      units,
      periods: { grace: 0 },
      design: { type: 'bernoulli', probability: 0.5 },
      metrics: [{ id: 'revenue' }],
    },
  ],
});

const monitor = await startMonitor(config);
monitor.updates$.subscribe(({ publication: { summary } }) => {
  const [{ verdict, average }] = summary.results;
  if (average.estimate === null) return;
  console.log(`period ${summary.lastPeriod}: ${average.estimate.toFixed(1)} (${verdict})`);
});

for (let period = 0; period < 40; period++) {
  const events = units.map((unit) => {
    const treatment = Math.random() < 0.5 ? 1 : 0;
    return { unit, period, treatment, revenue: 100 + 8 * treatment + 10 * Math.random() };
  });
  await monitor.ingest(events);
  // A service would not need this: the monitor publishes by its own timers.
  await monitor.refresh();
}
await monitor.stop();
