/** The built `run` command, measured from outside through its routes. */
import { latencyRows } from './live/latency.js';
import { lengthRows } from './live/length.js';
import { manyRows } from './live/many.js';

export async function run(): Promise<void> {
  const print = (cells: readonly string[]) => console.log(`| ${cells.join(' | ')} |`);
  print(['Figure', 'Measured', 'Baseline', 'Ratio']);
  print(Array(4).fill('---'));
  for (const rows of [latencyRows, lengthRows, manyRows]) (await rows()).forEach(print);
}
