import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { parseConfig } from '../../src/config/parse.js';
import { fold } from '../events/setup.js';
import { PAGES } from './markdown.js';

test.each(['analytics-topic', 'debezium'])(
  'the guide %s gives the revenue that it says',
  (name) => {
    const { blocks, prose } = PAGES.find(({ path }) => path === `docs/guides/${name}.md`)!;
    const shown = (language: string) => blocks.find((block) => block.language === language)!.text;
    const config = parseConfig(parse(shown('yaml')));
    const { cells, reasons } = fold(config, shown('jsonl').trim().split('\n'));
    const [revenue] = config.experiments[0].outcomes;
    const [north, south] = ['north', 'south'].map((unit) => cells[`3 ${unit} ${revenue}`][0]);

    expect(reasons).toEqual([]);
    expect(cells).toMatchObject({ '3 north': 'treated', '3 south': 'control' });
    expect(prose).toContain(`North's revenue is ${north} and south's is ${south}.`);
  },
);
