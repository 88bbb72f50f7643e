/** What a run's connectors wrote, and the table as it was at the end. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import type { ConnectorName } from './experiment.js';

const FILE = join(import.meta.dirname, '../../fixtures/debezium/postgres.json.gz');

export interface RecordedRecord {
  readonly partition: number;
  readonly key: string;
  /** Null for a tombstone. */
  readonly value: string | null;
}

export interface Recording {
  readonly records: Record<ConnectorName, RecordedRecord[]>;
  readonly tableCsv: string;
}

export function readRecording(): Recording {
  return JSON.parse(gunzipSync(readFileSync(FILE)).toString());
}

export function writeRecording(recording: Recording): void {
  writeFileSync(FILE, gzipSync(JSON.stringify(recording, null, 1), { level: 9 }));
}
