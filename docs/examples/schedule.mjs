// Asks for a unit's arm, and prints the events that tell the monitor of it.
import { createSchedule, loadConfig } from 'switchwatch';

const config = await loadConfig({
  experiments: [
    {
      id: 'surge',
      units: ['north', 'south'],
      periods: { start: '2025-03-03T00:00:00Z', length: '30m' },
      design: { type: 'bernoulli', probability: 0.5 },
      metrics: [{ id: 'revenue' }],
    },
  ],
});
// A real seed is a secret: take it from the environment.
const schedule = createSchedule(config, { seed: 'an-example-seed-not-a-secret' });

const time = new Date('2025-03-03T03:41:09Z');
console.log(`north: ${schedule.armAt('north', time)}`);
for (const event of schedule.events(schedule.periodAt(time))) console.log(JSON.stringify(event));
