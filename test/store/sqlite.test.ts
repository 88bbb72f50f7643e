import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, it } from 'vitest';
import { InputError } from '../../src/experiment/input-error.js';
import { Store } from '../../src/store/store.js';
import { periods, started } from '../monitor/harness.js';
import { executeSqlite, sqliteStore } from './databases.js';

it('refuses a second monitor, also through a link, until the first has stopped', async () => {
  const { store } = sqliteStore();
  const first = await started({ store });
  symlinkSync(store.path, `${store.path}.link`);
  for (const path of [store.path, `${store.path}.link`]) {
    await expect(started({ store: { path } })).rejects.toThrow(/in use by another switchwatch/);
  }
  await first.stop();
  await started({ store });
});

it('can be backed up beside a running monitor', async () => {
  const { store } = sqliteStore();
  await (await started({ store })).ingest(periods(0, 4));
  const path = `${store.path}.backup`;
  executeSqlite(store.path, `vacuum into '${path}'`);
  expect((await (await started({ store: { path } })).totals()).events.accepted).toBe(20);
});

it("takes a path that cannot be a store for the user's mistake, and leaves it untouched", async () => {
  const [text, foreign] = [sqliteStore().store.path, sqliteStore().store.path];
  writeFileSync(text, 'zone,period\n'.repeat(100));
  executeSqlite(foreign, 'create table orders (id integer)');
  const before = [readFileSync(text), readFileSync(foreign)];
  for (const path of [text, foreign, dirname(text), `${text}/below`]) {
    await expect(Store.open({ type: 'sqlite', path }, 'monitor')).rejects.toThrow(InputError);
  }
  await expect(Store.open({ type: 'sqlite', path: `${text}.absent` }, 'tool')).rejects.toThrow(
    /no store at/,
  );
  expect([readFileSync(text), readFileSync(foreign)]).toEqual(before);
});
