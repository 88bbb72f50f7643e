import { setTimeout as sleep } from 'node:timers/promises';
import { createRandom } from '../../../src/simulation/random.js';
import { MonitorSetup, type RunningMonitor } from '../../support/command.js';
import { startBroker } from '../../support/kafka/broker.js';
import { corrected, untilRebuilt, wasRebuilding } from './corrections.js';
import { Load, type Agreement } from './load.js';

export interface Crashes {
  readonly kills: number;
  readonly brokerRestarts: number;
  readonly seed: number;
  readonly say?: (step: string) => void;
}

export interface CrashAgreement extends Agreement {
  readonly reloads: number;
  readonly killsInRebuilds: number;
}

/** A rebuild takes the first half of so many kills, and is then let finish. */
const KILLS_PER_CORRECTION = 20;

/**
 * One monitor on SQLite is killed again and again under load, and so is its broker. Its
 * configuration keeps changing. The last kills follow no rebuild, which would mend what they broke.
 */
export async function runCrashes({
  kills,
  brokerRestarts,
  seed,
  say,
}: Crashes): Promise<CrashAgreement> {
  const random = createRandom(seed, 'crashes');
  const broker = await startBroker();
  const load = await Load.start(broker, seed);
  const config = load.config();
  const setup = await MonitorSetup.create(config);
  const cycle = Math.min(kills, KILLS_PER_CORRECTION);
  let monitor = setup.launch();
  try {
    let [restarts, reloads, killsInRebuilds] = [0, 0, 0];
    for (let kill = 1; kill <= kills; kill++) {
      if (restarts < brokerRestarts && kill > (kills * (restarts + 1)) / (brokerRestarts + 1)) {
        restarts++;
        say?.(`broker restart ${restarts}`);
        await monitor.ready();
        await broker.kill();
        await broker.start();
      }
      // Some changes come in the middle of the rebuild for the one before.
      const step = kill % cycle;
      if (step === 2 || (step > 2 && step < cycle / 2 && random.uniform() < 0.1)) {
        say?.(`reload ${reloads + 1}`);
        await (await monitor.ready()).reload(corrected(config.experiments, reloads++));
      }
      if (step === Math.ceil(cycle / 2) + 1) await untilRebuilt(await monitor.ready());
      // Most kills come while it stores events, and the rest while it starts.
      const started = random.uniform() < 0.8;
      if (started) await monitor.ready();
      await sleep(1000 * random.uniform());
      say?.(`kill ${kill}, ${started ? 'reading' : 'starting'}`);
      await killRunning(monitor);
      killsInRebuilds += Number(wasRebuilding(monitor));
      monitor = setup.launch();
    }
    return { ...(await load.settle([await monitor.ready()])), reloads, killsInRebuilds };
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
