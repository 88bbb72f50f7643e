import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { output } from '../support/child.js';
import { scratchFolder } from '../support/scratch.js';
import { brokenPromises } from './release/facts.js';

const RELEASES = 'test/fixtures/releases';
const lines = (text: string) => text.trim().split('\n');
const released = readdirSync(RELEASES).map((name) =>
  lines(readFileSync(join(RELEASES, name), 'utf8')),
);

async function brokenBy(root: string): Promise<string[]> {
  const script = ['--import', 'tsx', 'test/package/release/surface.ts', root];
  const current = lines(await output(process.execPath, script));
  return released.flatMap((facts) => brokenPromises(facts, current));
}

test('the types, flags, keys, routes and metrics of every release are still offered', async () => {
  expect(released.length).toBeGreaterThan(0);
  expect(await brokenBy('.')).toEqual([]);
});

test('each kind of loss is noticed, and an addition is not taken for one', async () => {
  const copy = scratchFolder('release');
  for (const path of [
    'dist',
    'package.json',
    'config/schema.json',
    'test/server/golden-scrape.prom',
  ]) {
    cpSync(path, join(copy, path), { recursive: true });
  }
  symlinkSync(resolve('node_modules'), join(copy, 'node_modules'));
  const files = readdirSync(join(copy, 'dist'), { recursive: true, encoding: 'utf8' })
    .filter((name) => /\.(js|ts)$/.test(name))
    .map((name) => join(copy, 'dist', name))
    .concat(join(copy, 'config/schema.json'));
  const replace = (from: string, to: string) => {
    const found = files.filter((path) => readFileSync(path, 'utf8').includes(from));
    expect(found, from).not.toEqual([]);
    for (const path of found) writeFileSync(path, readFileSync(path, 'utf8').replaceAll(from, to));
  };

  replace("'--force'", "'--overwrite'");
  replace("'/readyz'", "'/ready'");
  replace('switchwatch_store_failures_total', 'switchwatch_store_errors_total');
  replace('"protectReads"', '"guardReads"');
  replace('readonly directory?:', 'readonly folder?:');
  replace('readonly verdictSince:', 'readonly verdictSince?:');
  replace('interface ServiceOptions {', 'interface ServiceOptions { name: string; label?: string;');
  replace('interface Service {', 'interface Service { pause(): void;');
  replace('type Verdict =', "type Verdict = 'undecided' |");
  replace('stop(): Promise<void>;', 'stop(wait?: boolean): Promise<void>;');
  replace('refresh(): Promise<void>;', 'refresh(all: boolean): Promise<void>;');
  replace('readonly url: string;', 'readonly url: string | null;');

  const broken = await brokenBy(copy);
  expect(broken).toEqual(
    expect.arrayContaining([
      'lost: command switchwatch init --force',
      'lost: route GET /readyz',
      'lost: metric switchwatch_store_failures_total counter',
      'lost: key .server.protectReads',
      'lost: type LoadOptions.directory: string',
      'lost: type Result.verdictSince is always there',
      'lost: type Service.url is never null',
      'new: type ServiceOptions requires name',
      'new: type Monitor.refresh() requires argument 0',
    ]),
  );
  expect(broken.filter((each) => /label|pause|Verdict|stop/.test(each))).toEqual([]);
});
