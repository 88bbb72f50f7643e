import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { anchorsOf, PAGES } from './markdown.js';

test('every relative link leads to a file, and to a heading if it names one', () => {
  const links = PAGES.flatMap((page) =>
    [...page.prose.matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, file, anchor]) => ({
      from: page.path,
      to: file === '' ? page.path : join(dirname(page.path), file),
      anchor,
    })),
  );
  const broken = links.filter(({ to, anchor }) => {
    const page = PAGES.find(({ path }) => path === to);
    return !existsSync(to) || (anchor && page && !anchorsOf(page).includes(anchor));
  });
  expect(links.length).toBeGreaterThan(0);
  expect(broken).toEqual([]);
});
