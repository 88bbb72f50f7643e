/** A thread of the DecoderPool. It answers each job in turn, after a null to say that it is ready. */
import { parentPort, workerData } from 'node:worker_threads';
import { EventDecoder } from '../events/decoder.js';
import { Schemas, type Definitions } from '../events/formats/schemas.js';
import type { Rules } from '../events/rules.js';
import { decodeInput, packReply, unpackJob, type DecodingJob } from './decoding-job.js';

const { settings, definitions } = workerData as { settings: Rules; definitions: Definitions };
let now = 0;
const decoder = new EventDecoder(settings, { now: () => now, schemas: new Schemas(definitions) });

parentPort?.on('message', (job: DecodingJob) => {
  now = job.now;
  const reply = packReply(decodeInput(decoder, unpackJob(job)), settings.experiments);
  const moved = reply.rows ? [reply.rows.integers.buffer, reply.rows.values.buffer] : [];
  parentPort?.postMessage(reply, moved as ArrayBuffer[]);
});
parentPort?.postMessage(null);
