/** A thread of the DecoderPool. It answers each job in turn, after a null to say that it is ready. */
import { parentPort, workerData } from 'node:worker_threads';
import { EventDecoder } from '../events/decoder.js';
import type { Rules } from '../events/rules.js';
import { decodeTexts, packReply, unpackJob, type Job } from './decoding-job.js';

const settings = workerData as Rules;
let now = 0;
const decoder = new EventDecoder(settings, { now: () => now });

parentPort?.on('message', (job: Job) => {
  now = job.now;
  parentPort?.postMessage(packReply(decodeTexts(decoder, ...unpackJob(job)), settings.experiments));
});
parentPort?.postMessage(null);
