import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { groupBy } from '../../src/experiment/group-by.js';

const EXPORT = /^export (?:async )?(?:interface|class|type|function\*?|const) (\w+)/gm;

test('an exported name has one meaning in all of the source', () => {
  const exported = readdirSync('src', { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.ts') && !file.endsWith('.d.ts'))
    .flatMap((file) => {
      const matches = readFileSync(`src/${file}`, 'utf8').matchAll(EXPORT);
      return [...new Set(Array.from(matches, ([, name]) => name))].map((name) => ({ name, file }));
    });
  const byName = [...groupBy(exported, ({ name }) => name).values()];
  expect(byName.length).toBeGreaterThan(1000);
  expect(byName.filter((places) => places.length > 1)).toEqual([]);
});
