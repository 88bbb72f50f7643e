/** npm run study -- [NAME...] [--data FOLDER] [--runs N] [--only TEXT] */
import { parseArgs } from 'node:util';

const STUDIES = [
  'defaults',
  'designs',
  'paper',
  'checks',
  'assumptions',
  'plan',
  'search',
  'worlds',
  'timely',
  'decision',
];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { data: { type: 'string' }, runs: { type: 'string' }, only: { type: 'string' } },
});
const unknown = positionals.filter((name) => !STUDIES.includes(name));
if (unknown.length > 0) {
  console.error(`No study is named ${unknown.join(' or ')}. Choose from ${STUDIES.join(', ')}.`);
  process.exit(2);
}
for (const name of positionals.length > 0 ? positionals : STUDIES) {
  console.log(`\n## Study: ${name}`);
  const { run } = await import(`./${name}.js`);
  await run({ ...values, runs: values.runs === undefined ? undefined : Number(values.runs) });
}
