import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { folderWith, load, MINIMAL, parse, refusal } from './support.js';

const yaml = (units: string, more = '') => `experiments:
  - id: test
    units: ${units}
    design: { type: bernoulli, probability: 0.5 }
    metrics: [{ id: y }]
    ${more}
`;
const idsOf = (config) => config.experiments[0].units.map((unit) => unit.id);

describe('the configuration file', () => {
  const text = yaml('[Zürich, b]');
  const json = JSON.stringify(
    { experiments: [{ ...MINIMAL, units: ['Zürich', 'b'] }] },
    null,
    '\t',
  );

  test.each([
    ['a byte-order mark', `\ufeff${text}`],
    ['CRLF', text.replaceAll('\n', '\r\n')],
    ['UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['Windows-1252', Buffer.from(text, 'latin1')],
    ['JSON indented with tabs', json],
    ['JSON with a mark and a trailing comma', `\ufeff${json.replace('"b"', '"b",')}`],
    ['JSON too large for the YAML parser to be quick', json + ' '.repeat(200_000)],
  ])('is read with %s', async (_, content) => {
    expect((await load(content)).experiments).toEqual(
      parse({ units: ['Zürich', 'b'] }).experiments,
    );
  });

  test('names keep their digits', async () => {
    const ids = ['007', '1.10', '617700169958293503', '8928e10', 'no', 'true'];
    expect(idsOf(await load(yaml(`[${ids.join(', ')}]`)))).toEqual(ids);
  });

  test('${NAME} works inside braces and brackets, and numbers in any spelling', async () => {
    const config = await load(
      `server: { port: \${PORT} }\n${yaml('[${A}, b]', 'analysis: { confidence: .90 }')}`,
      {},
      { PORT: '81', A: 'x, y' },
    );
    expect([config.server.port, ...idsOf(config)]).toEqual([81, 'x, y', 'b']);
    expect(config.experiments[0].analysis.confidence).toBe(0.9);
  });

  test('experiments can share settings through anchors', async () => {
    const first = `  - &base ${JSON.stringify(MINIMAL)}\n`;
    const rest = Array.from({ length: 200 }, (_, id) => `  - { <<: *base, id: ${id} }\n`);
    const { experiments } = await load(`experiments:\n${first}${rest.join('')}`);
    expect(experiments[200]).toEqual({ ...experiments[0], id: '199' });
  });

  test('a reload keeps the experiments that have not changed', async () => {
    const other = { ...MINIMAL, id: 'other' };
    const previous = (await loadConfig({ experiments: [MINIMAL, other] })).experiments;
    const changed = { experiments: [{ ...other, carryover: 1 }, MINIMAL] };
    const { experiments } = await loadConfig(changed, { previous });
    expect(experiments[0].carryover).toBe(1);
    expect(experiments[1]).toBe(previous[0]);
  });

  test('paths are relative to the file', async () => {
    const pem = '-----BEGIN CERTIFICATE-----\n';
    const folder = folderWith({
      'etc/c.yaml': `kafka: { brokers: 'h:1', topics: t, ssl: { ca: ../ca.pem } }\n${text}`,
      'ca.pem': pem,
    });
    expect(await loadConfig(join(folder, 'etc/c.yaml'))).toMatchObject({
      kafka: { ssl: { ca: pem, rejectUnauthorized: true } },
      store: { path: join(folder, 'etc/switchwatch.db') },
    });
  });

  const doubling = Array.from({ length: 40 }, (_, i) => `a${i + 1}: &a${i + 1} [*a${i}, *a${i}]\n`);

  test.each([
    [yaml('[a]', 'carryovr: 1'), 'c.yaml:6: experiments[0].carryovr: unknown key'],
    [yaml('[a]', 'periods:\n      length: 5'), 'c.yaml:7: experiments[0].periods.length: expected'],
    [yaml('[a]').replace(', probability: 0.5', ''), 'c.yaml:4: experiments[0].design.probability'],
    [json.replace('bernoulli', 'coin'), 'c.yaml:10: experiments[0].design.type: expected'],
    [yaml('[a]', 'id: again'), 'c.yaml:6:5: not valid YAML or JSON: this key is given twice'],
    [
      yaml(
        '[a]',
        'contrasts:\n      - id: total\n      - { id: c, treated: { own: 1 }, control: {} }',
      ),
      'c.yaml:8: experiments[0].contrasts[1]: the two exposures of contrast "c" overlap',
    ],
    [
      yaml('[a]', 'contrasts: [{ id: c, treated: { count: { gte: 1 } }, control: { own: 0 } }]'),
      'c.yaml:6: experiments[0].contrasts[0]: no unit can have both exposures',
    ],
    [yaml('[a'), 'c.yaml:4:5: not valid YAML or JSON'],
    ['experiments:\n\t- id: a', 'indent with spaces, not tabs'],
    [`${text}---\n${text}`, 'the file holds several documents'],
    ['# nothing yet', 'c.yaml: the configuration is empty'],
    [`// ours\n${json}`, 'a comment begins with #'],
    [text.replace('id: test', 'id:\u00a0test'), 'no-break space'],
    ['experiments: &loop [*loop]', 'nested more than 32 levels deep'],
    [`a0: &a0 [x]\n${doubling.join('')}`, 'Excessive alias count'],
    ['['.repeat(50_000), 'c.yaml'],
  ])('a mistake is placed by file and line (%#)', async (content, message) => {
    expect(await refusal(() => load(content))).toContain(message);
  });

  test.each(['"hunter2', '!hunter2', '*hunter2', '|hunter2', '"\\hunter2"', 'a: hunter2'])(
    'a syntax error does not quote the password %s',
    async (password) => {
      const message = await refusal(() => load(`kafka:\n  sasl:\n    password: ${password}\n`));
      expect(message).not.toContain('unter');
    },
  );

  test('a missing file is a mistake, not a crash', async () => {
    expect(await refusal(() => loadConfig('missing.yaml'))).toContain('Cannot read missing.yaml');
    expect(await refusal(() => loadConfig('package.json/x'))).toContain('Cannot read package.json');
  });
});

describe('a units file', () => {
  const units = (content: string | Buffer, keys = 'column: zone', more = '') =>
    load(yaml(`{ file: u.csv, ${keys} }`, more), { 'u.csv': content });

  test.each([
    ['one column', 'zone\n7\nb\n'],
    ['a title, semicolons and an empty row', 'Our zones;\n\n Zone ;Name\n7;x\n;\nb;y\n'],
    ['events, one of them broken', 'zone,v\n7,1\n7.0,2\nb,1,2,3\nb,3\n,4\nb,5\n7,6\n'],
    ['JSON Lines', '{"zone":7}\n{"other":1}\n{"zone":"7"}\n{"zone":"b"}\n'],
    ['a row of measures and the end of a code block', 'zone,size\n-,km\n7,1\nb,2\n```\n'],
    ['gzip', gzipSync('zone\n7\nb\n')],
  ])('gives the distinct values of its column: %s', async (_, content) => {
    expect(idsOf(await units(content))).toEqual(['7', 'b']);
  });

  test('a word in another letter case is the same group, but a code is not', async () => {
    const groups = ['Old Town', 'OLD TOWN', 'old town.', 'aXbc', 'axBc', 'a', 'A'];
    const rows = groups.map((group, id) => `${id},${group}`);
    const { experiments } = await units(['id,area', ...rows].join('\n'), 'group: area');
    const read = experiments[0].units.map((unit) => unit.group);
    expect(read).toEqual([...Array(3).fill('Old Town'), ...groups.slice(3)]);
  });

  test('units whose group is NaN have none', async () => {
    const grouped = () =>
      units('id,group\na,1\nb,NaN\nc,NaN\n', '', 'interference: { type: group }');
    expect(await refusal(grouped)).toContain('there is none for "b", "c"');
  });

  test('gives groups, clusters and segments', async () => {
    const { experiments } = await units(
      'id,group,district,Size\na,x,1,big\nb,x,2,small\nc,y,2,big\n',
      'cluster: district',
      'interference: { type: group }\n    contrasts: [{ id: big, segment: { column: size, values: big } }]',
    );
    expect(experiments[0].units).toEqual([
      { id: 'a', group: 'x', cluster: '1' },
      { id: 'b', group: 'x', cluster: '2' },
      { id: 'c', group: 'y', cluster: '2' },
    ]);
    expect(experiments[0].contrasts[0].segment).toEqual(Uint8Array.of(1, 0, 1));
  });

  test.each([
    ['zone_ids\na\n', 'column: zone', 'units.column: u.csv has no column "zone", only "zone_ids"'],
    ['north\nsouth\n', '', 'units.column: name the column of units; u.csv has "north"'],
    ['id,g\na,1\na,2\n', 'group: g', 'u.csv:3: unit "a" has two values of "g": "1", "2"'],
    ['id,name\na,x\nb,x,y\nc,z\n', '', 'u.csv:3: the row has 3 cells'],
    ['id\n', '', 'the file lists no units'],
    ['id,people\na,1\nb,2\nTotal,3\n', '', 'u.csv:4: "Total" looks like a row of totals'],
    ['', '', 'u.csv: the file is empty'],
  ])('is refused with the place and the cause: %j', async (content, keys, message) => {
    expect(await refusal(() => units(content, keys))).toContain(message);
  });
});

describe('an edges file', () => {
  const edges = async (content: string, keys = '', units = '[1, 2, 3]') => {
    const more = `interference: { type: network, edges: { file: e.csv, ${keys} } }`;
    const { experiments } = await load(yaml(units, more), { 'e.csv': content });
    return [...(experiments[0].interference as { edges: Int32Array }).edges];
  };

  test.each([
    ['a header', 'a,b\n1,2\n2,3\n', ''],
    ['no header', '1,2\n2,3\n', ''],
    ['spaces', '1 2\n2   3\n', ''],
    ['spaces and weights', '1 2 3\n2 3 0.5\n', ''],
    ['comments', '# Nodes: 3, edges: 2\n% From To\n1 2\n# Bridge\n2\t3\n', ''],
    ["NetworkX's attributes", "1 2 {'km': 1, 'lanes': 2}\n2 3 {'km': 4, 'lanes': 1}\n", ''],
    ["R's names of rows", '"V1" "V2"\n"1" 1 2\n"2" 2 3\n', ''],
    ["a data frame's index", ',left,right\n0,1,2\n1,2,3\n', ''],
    ['numbered rows', 'id,left,right\n3,1,2\n1,2,3\n', ''],
    ['ends that are named so', 'km;To Zone;From Zone\n1;2;1\n1;3;2\n', ''],
    ['columns that are named', 'km,x,y\n3,1,2\n3,2,3\n', 'from: x, to: y'],
    ['edges to other units, to be skipped', 'a,b\n1,2\n3,4\n2,3\n', 'skipUnknown: true'],
  ])('is read with %s', async (_, content, keys) => {
    expect(await edges(content, keys)).toEqual([0, 1, 1, 2]);
  });

  test('is read where no interference is assumed, for the check of that', async () => {
    const settings = yaml('[1, 2, 3]', 'interference: { type: none, edges: { file: e.csv } }');
    const { experiments } = await load(settings, { 'e.csv': '1,2\n2,3\n' });
    expect(experiments[0].interference).toEqual({ type: 'none', edges: Int32Array.of(0, 1, 1, 2) });
  });

  test.each([
    ['from,to\n1,2\n0,1\n', '[1, 2, 3]', 'e.csv:3: unknown unit "0"; the units are "1", "2", "3"'],
    ['0,2\n1,2\n', '[1, 2, 3]', 'e.csv:1: unknown unit "0"'],
    ['a,b\nb,c\n', '[a, b, c]', 'could be an edge or the header'],
    [',0,1,2\n0,0,1,0\n1,1,0,0\n2,0,0,0\n', '[0, 1, 2]', 'this looks like a matrix'],
    ['from,to\n1,2\n3,\n', '[1, 2, 3]', 'e.csv:3: an edge needs a unit at each end'],
    ['p q r\nq p r\n', '[p, q, r]', 'this looks like a list of neighbours'],
    ['1 2 3\n2 3\n3 1\n', '[1, 2, 3]', 'expected two columns of units'],
    ['zone\n1\n', '[1, 2, 3]', 'expected two columns of units'],
  ])('is refused with the place and the cause: %j', async (content, units, message) => {
    expect(await refusal(() => edges(content, '', units))).toContain(message);
  });
});
