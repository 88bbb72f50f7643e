/** `npm run chaos -- [crashes] [replicas] [cluster] [--seed N]`: the full fault runs. */
import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';
import { startBroker } from '../../support/kafka/broker.js';
import { JARS } from '../../support/kafka/cluster.js';
import { KAFKA, KCAT, lacks } from '../../support/parts.js';
import { POSTGRES } from '../../support/postgres.js';
import { runCluster } from './cluster.js';
import { runCrashes } from './crashes.js';
import { runReplicas } from './replicas.js';

const { values, positionals } = parseArgs({
  options: { seed: { type: 'string', default: String(randomInt(1e6)) } },
  allowPositionals: true,
});
const seed = Number(values.seed);
const say = (step: string) =>
  console.error(`${process.uptime().toFixed(0).padStart(4)} s  ${step}`);

const runs: Record<string, () => Promise<object>> = {
  crashes: () => runCrashes({ kills: 200, brokerRestarts: 3, seed, say }),
  async replicas() {
    const broker = await startBroker();
    return runReplicas({ broker, rounds: 4, seed, say }).finally(() => broker.remove());
  },
  cluster: () => runCluster({ rounds: 5, staleRestarts: 10, seed, say }),
};

const names = positionals.length > 0 ? positionals : Object.keys(runs);
if (!Number.isInteger(seed) || !names.every((name) => Object.hasOwn(runs, name))) {
  console.error('Usage: npm run chaos -- [crashes] [replicas] [cluster] [--seed N]');
  process.exit(2);
}
const extras = { replicas: POSTGRES, cluster: JARS };
const needed = Object.entries(extras).flatMap(([name, part]) =>
  names.includes(name) ? [part] : [],
);
if (lacks(KAFKA, KCAT, ...needed)) process.exit(1);
// Exiting, unlike dying of the signal, stops the servers and removes their files.
process.once('SIGINT', () => process.exit(130));

for (const name of names) {
  say(`${name}, seed ${seed}`);
  console.log(`${name}: the live report equals analyze's. ${JSON.stringify(await runs[name]())}`);
}
