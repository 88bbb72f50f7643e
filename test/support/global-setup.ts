import { serveSharedBroker } from './kafka/shared-broker.js';
import { scratchRoot } from './scratch.js';

export default function setup(): Promise<() => Promise<void>> {
  scratchRoot();
  return serveSharedBroker();
}
