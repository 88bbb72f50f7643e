/** npm run bench -- [NAME...] */
const BENCHMARKS = ['estimators', 'analyze', 'kafka', 'formats', 'codecs', 'live', 'space'];

const names = process.argv.slice(2);
const unknown = names.filter((name) => !BENCHMARKS.includes(name));
if (unknown.length > 0) {
  console.error(
    `No benchmark is named ${unknown.join(' or ')}. Choose from ${BENCHMARKS.join(', ')}.`,
  );
  process.exit(2);
}
for (const name of names.length > 0 ? names : BENCHMARKS) {
  console.log(`\n## Benchmark: ${name}\n`);
  const { run } = await import(`./${name}.js`);
  await run();
}
