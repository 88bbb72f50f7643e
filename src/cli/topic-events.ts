import { EventDecoder } from '../events/decoder.js';
import { EventBatch } from '../events/folding/batch.js';
import { CellAccumulator, type FoldedEvents } from '../events/folding/cell-accumulator.js';
import { schemaIdOf } from '../events/formats/definition.js';
import type { EventSettings } from '../events/settings.js';
import { sampledOriginOf, type TopicSample } from '../sources/topic-sample.js';
import type { Tracer } from '../sources/tracer.js';

/** Folds sampled records as the monitor would. A tracer must have the sample's schemas. */
export function foldTopicSample(
  settings: EventSettings,
  { records, schemas }: TopicSample,
  tracer?: Tracer,
): FoldedEvents {
  const decoder = tracer?.decoder ?? new EventDecoder(settings, { schemas });
  const [tally, batch] = [new CellAccumulator(settings.experiments), new EventBatch()];
  for (const record of records) {
    const { topic, value } = record;
    const text = value && schemaIdOf(value) > 0 ? undefined : (value?.toString() ?? '');
    tracer?.at({ origin: sampledOriginOf(record), topic, text });
    const rejection = decoder.decodeText(value, batch, record);
    if (rejection !== null) tally.reject(rejection);
  }
  tally.fold(batch);
  return tally.result();
}
