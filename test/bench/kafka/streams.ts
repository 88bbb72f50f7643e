/** Runs the Kafka Streams peer, and checks that its sums are whole. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { output } from '../../support/child.js';
import type { BrokerAddress } from '../../support/kafka/node.js';
import { findProgram, type Part } from '../../support/parts.js';
import { scratchFolder } from '../../support/scratch.js';

const source = (name: string) => fileURLToPath(new URL(`streams/${name}`, import.meta.url));

export const JDK: Part = {
  name: 'a JDK and Maven',
  install: 'apt-get install default-jdk-headless maven',
  present: () => ['javac', 'mvn'].every((name) => findProgram(name) !== undefined),
};

export interface Backlog {
  readonly topic: string;
  readonly events: number;
  /** The sum over its events. */
  readonly revenue: number;
}

export interface Cost {
  readonly seconds: number;
  readonly cpuSeconds: number;
}

/** From when its tasks are running until it has committed the last event. */
export async function readWithStreams({ brokers }: BrokerAddress, backlog: Backlog): Promise<Cost> {
  const folder = scratchFolder('streams');
  const jars = join(folder, 'classpath');
  const maven = ['-B', '-q', '-f', source('pom.xml'), `-Dmdep.outputFile=${jars}`];
  await output('mvn', [...maven, 'dependency:build-classpath']);
  const java = ['-cp', readFileSync(jars, 'utf8'), '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn'];
  const args = [brokers.join(), backlog.topic, String(backlog.events), folder];
  const { events, revenue, ...cost } = JSON.parse(
    await output('java', [...java, source('WindowedSum.java'), ...args]),
  );
  if (events !== backlog.events || !(Math.abs(revenue / backlog.revenue - 1) < 1e-9)) {
    throw new Error(
      `Kafka Streams summed ${revenue} over ${events} events, not ${backlog.revenue} over ${backlog.events}.`,
    );
  }
  return cost;
}
