// Estimates an effect from events in memory.
import { analyzeEvents, loadConfig } from 'switchwatch';

const units = ['north', 'south', 'east', 'west'];
const config = await loadConfig({
  experiments: [
    {
      id: 'free-delivery',
      units,
      design: { type: 'bernoulli', probability: 0.5 },
      metrics: [{ id: 'revenue' }],
    },
  ],
});

// Made-up events, in which treatment adds 8 to revenue.
const events = [];
for (let period = 0; period < 300; period++) {
  for (const unit of units) {
    const treatment = Math.random() < 0.5 ? 1 : 0;
    events.push({ unit, period, treatment, revenue: 100 + 8 * treatment + 10 * Math.random() });
  }
}

const report = analyzeEvents(config, events, {
  onRejection: ({ index, message }) => console.error(`event ${index}: ${message}`),
});
const [{ verdict, average }] = report.experiments[0].results;
console.log(`${verdict}: ${average.estimate?.toFixed(1)} a unit and period`);
