/** A thread of the DecoderPool. It answers each job in turn, after a null to say that it is ready. */
import { parentPort, workerData } from 'node:worker_threads';
import { EventDecoder } from '../events/decoder.js';
import { Schemas, type Definitions } from '../events/formats/schemas.js';
import type { Rules } from '../events/rules.js';
import { decodeInput, packReply, unpackJob, type Job } from './decoding-job.js';

const { settings, definitions } = workerData as { settings: Rules; definitions: Definitions };
let now = 0;
const decoder = new EventDecoder(settings, { now: () => now, schemas: new Schemas(definitions) });

parentPort?.on('message', (job: Job) => {
  now = job.now;
  parentPort?.postMessage(packReply(decodeInput(decoder, unpackJob(job)), settings.experiments));
});
parentPort?.postMessage(null);
