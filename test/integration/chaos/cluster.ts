import { readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { createRandom } from '../../../src/simulation/random.js';
import { MonitorSetup, type RunningMonitor } from '../../support/command.js';
import {
  partitionsAccordingTo,
  startCluster,
  untilPartitions,
  type ClusterBroker,
} from '../../support/kafka/cluster.js';
import { valuesOf } from '../agreement.js';
import { killRunning } from './crashes.js';
import { Load, type Agreement } from './load.js';

export interface ClusterFaults {
  /** In each, one broker is cut off from the controller, one is killed and one is frozen. */
  readonly rounds: number;
  /** Of the monitor, beside each broker that is cut off. */
  readonly staleRestarts: number;
  readonly seed: number;
  readonly say?: (step: string) => void;
}

/** One monitor on SQLite reads three brokers with replication 3, which fail one after another. */
export async function runCluster({
  rounds,
  staleRestarts,
  seed,
  say,
}: ClusterFaults): Promise<Agreement> {
  const random = createRandom(seed, 'cluster');
  const cluster = await startCluster();
  // The producer, and whoever checks on the cluster, start from brokers that are well.
  const healthy = { brokers: cluster.brokers, impatient: true };
  const load = await Load.start(healthy, seed);
  const config = load.config();
  const setup = await MonitorSetup.create(config);
  let monitor = setup.launch();

  async function restart(brokers: string[]) {
    await killRunning(monitor);
    const written = JSON.parse(readFileSync(setup.configPath, 'utf8'));
    writeFileSync(
      setup.configPath,
      JSON.stringify({ ...written, kafka: { ...written.kafka, brokers } }),
    );
    monitor = setup.launch();
    await untilReading(monitor);
    await sleep(1000 * random.uniform());
  }

  /** Harms the broker that leads the most, and waits until the monitor reads on without it. */
  async function without(fault: string, harm: (victim: ClusterBroker) => unknown) {
    const leaders = (await partitionsAccordingTo(healthy)).map(({ leader }) => leader);
    const led = ({ id }: ClusterBroker) => leaders.filter((leader) => leader === id).length;
    const [victim, ...others] = cluster.nodes.toSorted((a, b) => led(b) - led(a));
    say?.(`broker ${victim.id}, which leads ${led(victim)} partitions, is ${fault}`);
    healthy.brokers = others.flatMap(({ brokers }) => brokers);
    await harm(victim);
    await untilPartitions('new leaders', healthy, (all) =>
      all.every(({ leader }) => leader >= 0 && leader !== victim.id),
    );
    await untilReading(monitor);
    return victim;
  }

  async function untilWhole() {
    await untilPartitions('three replicas in sync', healthy, (all) =>
      all.every(({ inSync }) => inSync.length === 3),
    );
    healthy.brokers = cluster.brokers;
  }

  try {
    await untilReading(monitor);
    for (let round = 1; round <= rounds; round++) {
      const stale = await without('cut off from the controller', ({ uplink }) => uplink.cut());
      for (let count = 1; count <= staleRestarts; count++) {
        say?.(`round ${round}, restart ${count} beside the stale broker`);
        // It is listed first, or alone.
        await restart([...stale.brokers, ...(count % 2 ? healthy.brokers : [])]);
      }
      await untilPartitions('the broker to be stale still', stale, (all) =>
        all.some(({ leader }) => leader === stale.id),
      );
      stale.uplink.mend();
      await untilWhole();

      const killed = await without('killed', (victim) => victim.kill());
      await restart([...killed.brokers, ...healthy.brokers]);
      await killed.start();
      await untilWhole();

      const frozen = await without('frozen', (victim) => victim.signal('SIGSTOP'));
      await restart([...frozen.brokers, ...healthy.brokers]);
      frozen.signal('SIGCONT');
      await untilWhole();
    }
    return await load.settle([monitor]);
  } finally {
    await Promise.all([load.stop(), monitor.stop('SIGKILL')]);
    await cluster.remove();
  }
}

/** Waits until every partition has moved on. None may ever have been found reset, or to lack records. */
async function untilReading(monitor: RunningMonitor): Promise<void> {
  await monitor.ready();
  const offsets = (scrape: string) => valuesOf(scrape, 'switchwatch_consumer_offset');
  const before = offsets(await monitor.get('/metrics'));
  let losses = 0;
  await monitor.until('every partition to be read', async () => {
    const scrape = await monitor.get('/metrics');
    losses = Math.max(...valuesOf(scrape, 'switchwatch_(?:log_resets|lost_offsets)_total'));
    return losses > 0 || offsets(scrape).every((offset, index) => offset > before[index]);
  });
  if (losses > 0)
    throw new Error(
      `The monitor found a loss where there is none:\n${monitor.stdout}${monitor.stderr}`,
    );
}
