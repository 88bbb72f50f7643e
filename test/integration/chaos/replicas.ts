import { setTimeout as sleep } from 'node:timers/promises';
import { createRandom } from '../../../src/simulation/random.js';
import { MonitorSetup, type RunningMonitor } from '../../support/command.js';
import type { BrokerAddress } from '../../support/kafka/node.js';
import { until } from '../../support/poll.js';
import { startPostgres } from '../../support/postgres.js';
import { valuesOf } from '../agreement.js';
import { corrected, untilRebuilt } from './corrections.js';
import { killRunning } from './crashes.js';
import { Load, type Agreement } from './load.js';

export interface ReplicaFaults {
  readonly broker: BrokerAddress;
  /** Each round has every kind of fault once. */
  readonly rounds: number;
  readonly seed: number;
  readonly say?: (step: string) => void;
}

export interface ReplicaAgreement extends Agreement {
  /** The longest that others took to do all the reading and estimating of a lost replica. */
  readonly longestTakeoverMs: number;
}

/** Three replicas on PostgreSQL are reloaded, killed, frozen, added and removed, and it restarts under them. */
export async function runReplicas({
  broker,
  rounds,
  seed,
  say,
}: ReplicaFaults): Promise<ReplicaAgreement> {
  const random = createRandom(seed, 'replicas');
  const postgres = await startPostgres();
  const store = { url: await postgres.createDatabase() };
  const load = await Load.start(broker, seed);
  const first = { ...load.config({ sessionTimeout: '6s' }), store };
  let [config, reloads] = [first, 0];
  const launched: RunningMonitor[] = [];
  const replicas = new Set<RunningMonitor>();
  let longestTakeoverMs = 0;

  const add = async () => {
    const replica = (await MonitorSetup.create(config)).launch();
    launched.push(replica);
    replicas.add(await replica.ready());
  };
  const working = () => untilWorking([...replicas], load.partitions);
  /** Takes out the replica that estimates, or half the time any, and waits for the takeover. */
  const lose = async (how: (replica: RunningMonitor) => unknown) => {
    const estimator = await working();
    await sleep(1000 * random.uniform());
    const any = [...replicas][Math.floor(random.uniform() * replicas.size)];
    const replica = random.uniform() < 0.5 ? estimator : any;
    replicas.delete(replica);
    const lostAt = performance.now();
    await how(replica);
    await working();
    longestTakeoverMs = Math.max(longestTakeoverMs, performance.now() - lostAt);
    return replica;
  };
  const faults = {
    async 'reload one at a time, and kill the one that began the rebuild'() {
      await working();
      config = { ...first, ...corrected(first.experiments, reloads++) };
      const { experiments } = config;
      const [builder, ...others] = replicas;
      await builder.reload({ experiments });
      replicas.delete(builder);
      await killRunning(builder);
      for (const replica of others) {
        await sleep(1000 * random.uniform());
        await replica.reload({ experiments });
      }
      await add();
      await untilRebuilt(others[0]);
    },
    async 'kill and replace'() {
      await lose(killRunning);
      await add();
    },
    async 'freeze past the group timeout, and resume'() {
      const frozen = await lose((replica) => replica.process.kill('SIGSTOP'));
      frozen.process.kill('SIGCONT');
      replicas.add(frozen);
    },
    async 'add a fourth, and remove one'() {
      await add();
      await lose(async (replica) => {
        const { code, stderr } = await replica.stop('SIGTERM');
        if (code !== 0) throw new Error(`SIGTERM ended a replica with ${code}:\n${stderr}`);
      });
    },
    async 'restart the database'() {
      await working();
      await postgres.kill();
      await sleep(1000 + 2000 * random.uniform());
      await postgres.start();
    },
  };

  try {
    await Promise.all([add(), add(), add()]);
    for (let round = 1; round <= rounds; round++) {
      for (const [name, fault] of Object.entries(faults)) {
        say?.(`round ${round}: ${name}`);
        await fault();
      }
    }
    await working();
    return { ...(await load.settle([...replicas])), longestTakeoverMs };
  } finally {
    await Promise.all([load.stop(), ...launched.map((replica) => replica.stop('SIGKILL'))]);
    await postgres.remove();
  }
}

/** Waits until these share all partitions and each stores events. Gives the one that estimates. */
async function untilWorking(
  replicas: RunningMonitor[],
  partitions: number,
): Promise<RunningMonitor> {
  const totals = async (...series: string[]) => {
    const scrapes = await Promise.all(replicas.map((replica) => replica.get('/metrics')));
    return series.map((name) =>
      scrapes.map((scrape) => sum(valuesOf(scrape, `switchwatch_${name}`))),
    );
  };
  const [before] = await until('the replicas to answer', () => totals('events_total'));
  const probe = async () => {
    const [events, assigned, estimating] = await totals(
      'events_total',
      'partition_assigned',
      'estimating',
    );
    const storing = events.every((count, index) => count > before[index]);
    if (storing && sum(assigned) === partitions && sum(estimating) === 1) {
      return replicas[estimating.indexOf(1)];
    }
    const logs = replicas.map(({ stderr }) => stderr.slice(-1500)).join('\n');
    throw new Error(`${JSON.stringify({ before, events, assigned, estimating })}\n${logs}`);
  };
  return until('the replicas to share the work', probe, { intervalMs: 300 });
}

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
