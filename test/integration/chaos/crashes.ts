import { setTimeout as sleep } from 'node:timers/promises';
import { createRandom } from '../../../src/simulation/random.js';
import { MonitorSetup, type RunningMonitor } from '../../support/command.js';
import { startBroker } from '../../support/kafka/broker.js';
import { Load, type Agreement } from './load.js';

export interface Crashes {
  readonly kills: number;
  readonly brokerRestarts: number;
  readonly seed: number;
  readonly say?: (step: string) => void;
}

/** One monitor on SQLite is killed again and again under load, and so is its broker. */
export async function runCrashes({
  kills,
  brokerRestarts,
  seed,
  say,
}: Crashes): Promise<Agreement> {
  const random = createRandom(seed, 'crashes');
  const broker = await startBroker();
  const load = await Load.start(broker, seed);
  const setup = await MonitorSetup.create(load.config());
  let monitor = setup.launch();
  try {
    let restarts = 0;
    for (let kill = 1; kill <= kills; kill++) {
      if (restarts < brokerRestarts && kill > (kills * (restarts + 1)) / (brokerRestarts + 1)) {
        restarts++;
        say?.(`broker restart ${restarts}`);
        await monitor.ready();
        await broker.kill();
        await broker.start();
      }
      // Most kills come while it stores events, and the rest while it starts.
      const started = random.uniform() < 0.8;
      if (started) await monitor.ready();
      await sleep(1000 * random.uniform());
      say?.(`kill ${kill}, ${started ? 'reading' : 'starting'}`);
      await killRunning(monitor);
      monitor = setup.launch();
    }
    return await load.settle([await monitor.ready()]);
  } finally {
    await Promise.all([load.stop(), monitor.stop('SIGKILL')]);
    await broker.remove();
  }
}

/** No fault of its surroundings may have ended a monitor before it is killed. */
export async function killRunning(monitor: RunningMonitor): Promise<void> {
  const { code, stderr } = await monitor.stop('SIGKILL');
  if (code !== null) throw new Error(`A monitor exited by itself with ${code}:\n${stderr}`);
}
