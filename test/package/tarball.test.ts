import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { answersOk, Child, output } from '../support/child.js';
import { freePort } from '../support/ports.js';
import { scratchFolder } from '../support/scratch.js';

const readJson = (path: string) => JSON.parse(readFileSync(path, 'utf8'));
const manifest = readJson('package.json');
const project = scratchFolder('consumer');
const installed = join(project, 'node_modules/switchwatch');
const command = join(project, 'node_modules/.bin/switchwatch');
const switchwatch = (...args: string[]) => output(command, args, { cwd: project });
let packedFiles: string[];

/** Packs a copy without `prepare`, which would rewrite `dist` under the other tests. */
async function pack() {
  const copy = scratchFolder('pack');
  const skipped = ['node_modules', '.git', '.cache'].map((name) => resolve(name));
  cpSync('.', copy, { recursive: true, filter: (path) => !skipped.includes(resolve(path)) });
  writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  const packed = JSON.parse(await output('npm', ['pack', '--json'], { cwd: copy }));
  // A list before npm 12, and keyed by name since.
  const [{ filename, files }] = Object.values<{ filename: string; files: { path: string }[] }>(
    packed,
  );
  packedFiles = files.map(({ path }) => path);
  return join(copy, filename);
}

// The project starts from our lock file, so npm finds the versions in its cache, and drops all that
// the tarball does not depend on.
beforeAll(async () => {
  const tarball = await pack();
  const devDependencies = { '@types/node': manifest.devDependencies['@types/node'] };
  const root = { name: 'consumer', type: 'module', devDependencies };
  const { packages } = readJson('package-lock.json');
  const lock = { name: root.name, lockfileVersion: 3, packages: { ...packages, '': root } };
  writeFileSync(join(project, 'package.json'), JSON.stringify(root));
  writeFileSync(join(project, 'package-lock.json'), JSON.stringify(lock));
  const flags = ['--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund'];
  await output('npm', ['install', ...flags, tarball], { cwd: project });
  cpSync(join(installed, 'docs/examples'), join(project, 'examples'), { recursive: true });
});

test('the package holds what users need, and neither sources, tests nor tools', () => {
  const top = new Set(packedFiles.map((path) => path.split('/')[0]));
  expect([...top].sort()).toEqual([
    'README.md',
    'config',
    'deploy',
    'dist',
    'docs',
    'package.json',
  ]);
  expect(packedFiles.filter((path) => /(?<!\.d)\.ts$|\.db(-\w+)?$/.test(path))).toEqual([]);
  expect(existsSync(join(project, 'node_modules/typescript'))).toBe(false);
  const schema = createRequire(join(project, 'index.js'))('switchwatch/schema.json');
  expect(schema.required).toEqual(['experiments']);
});

test('nothing that it depends on has an install script', () => {
  const packages = Object.entries<{ hasInstallScript?: boolean }>(
    readJson(join(project, 'package-lock.json')).packages,
  );
  expect(packages.map(([path]) => path)).toContain('node_modules/libsql');
  expect(packages.filter(([, { hasInstallScript }]) => hasInstallScript)).toEqual([]);
});

test('demo runs to its end', async () => {
  const story = await switchwatch('demo', '--seconds', '0', '--port', '0', '--exit');
  expect(story).toMatch(/benefit[^]*harm|harm[^]*benefit/);
});

test('run serves its page, and the report that analyze gives', async () => {
  const size = ['--zones', '8', '--periods', '20', '--orders', '2'];
  await switchwatch('simulate', ...size, '--output', 'events.jsonl', '--write-config', 'c.yaml');
  const analysed = JSON.parse(
    await switchwatch('analyze', '-c', 'c.yaml', '--json', 'events.jsonl'),
  );
  const [expected] = analysed.experiments;
  expect(expected.results[0].periods.length).toBeGreaterThan(10);

  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const config = { ...parse(readFileSync(join(project, 'c.yaml'), 'utf8')), server: { port } };
  writeFileSync(join(project, 'c.json'), JSON.stringify(config));
  const monitor = new Child(command, ['run', '--config', 'c.json'], { cwd: project });
  await monitor.until('readiness', () => answersOk(`${url}/readyz`));

  const page = await (await fetch(url)).text();
  const assets = [...page.matchAll(/<(?:script|link)[^>]* (?:src|href)="(?!data:)([^"]+)"/g)];
  expect(page).toContain('<script');
  for (const [, asset] of assets) expect(await answersOk(new URL(asset, url).href)).toBe(true);

  const body = readFileSync(join(project, 'events.jsonl'));
  const headers = { 'content-type': 'application/x-ndjson' };
  expect((await fetch(`${url}/v1/events`, { method: 'POST', headers, body })).status).toBe(200);
  const report = async () => (await fetch(`${url}/v1/experiments/${expected.id}`)).json();
  await expect.poll(report, { timeout: 60_000, interval: 200 }).toEqual(expected);
  expect((await monitor.stop()).code).toBe(0);
});

test.each([
  ['analyze.mjs', /^benefit: [789]\.\d a unit and period\n$/],
  ['monitor.mjs', /period 39: \d+\.\d \(\w+\)\n$/],
  ['schedule.mjs', /^north: treatment\n.*"unit":"north","period":7,.*"treatment":1}\n/],
  ['producer.mjs', /"order-991"}\n.* valid: false\n$/],
])('the example %s runs', async (name, printed) => {
  expect(await output(process.execPath, [`examples/${name}`], { cwd: project })).toMatch(printed);
});

test('the examples and the published types pass a strict type check', async () => {
  writeFileSync(
    join(project, 'examples/mistake.ts'),
    `import { loadConfig } from 'switchwatch';
     // @ts-expect-error A misspelt key does not compile.
     await loadConfig({ experiments: [], servr: {} });`,
  );
  const compilerOptions = {
    strict: true,
    noEmit: true,
    checkJs: true,
    module: 'nodenext',
    target: 'es2022',
    types: ['node'],
  };
  writeFileSync(
    join(project, 'tsconfig.json'),
    JSON.stringify({ compilerOptions, include: ['examples'] }),
  );
  const tsc = resolve('node_modules/typescript/bin/tsc');
  expect(await output(process.execPath, [tsc], { cwd: project })).toBe('');
});

test('docs/library.md names everything that the library exports', () => {
  const exported = readFileSync(join(installed, 'dist/index.d.ts'), 'utf8')
    .match(/(?<=\{)[^}]+/g)
    ?.flatMap((list) => list.match(/\w+(?=\s*(,|$))/g) ?? []);
  const page = readFileSync('docs/library.md', 'utf8');
  expect(exported).toContain('loadConfig');
  expect(exported?.filter((name) => !new RegExp(`\`${name}[\`(]`).test(page))).toEqual([]);
});
