// The baseline: kafkajs with its defaults, and JSON.parse. Arguments: broker, topic, count.
import { performance } from 'node:perf_hooks';
import kafkajs from 'kafkajs';

const [broker, topic, count] = process.argv.slice(2);
const kafka = new kafkajs.Kafka({ brokers: [broker], logLevel: kafkajs.logLevel.NOTHING });
const consumer = kafka.consumer({ groupId: `bare-${process.pid}` });
const cpuSeconds = () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;
let [parsed, startedAt, cpuAtStart] = [0, 0, 0];

consumer.on(consumer.events.GROUP_JOIN, () => {
  [startedAt, cpuAtStart] = [performance.now(), cpuSeconds()];
});
await consumer.connect();
await consumer.subscribe({ topic, fromBeginning: true });
await consumer.run({
  async eachBatch({ batch }) {
    for (const { value } of batch.messages) if (JSON.parse(value.toString())) parsed++;
    if (parsed < Number(count)) return;
    const seconds = (performance.now() - startedAt) / 1000;
    console.log(JSON.stringify({ seconds, cpuSeconds: cpuSeconds() - cpuAtStart }));
    process.exit(0);
  },
});
