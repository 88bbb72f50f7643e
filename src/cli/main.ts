#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command } from 'commander';
import { registerAnalyze } from './analyze.js';
import { registerCheck } from './check.js';
import { describeFailure } from './failure.js';
import { registerDemo } from './demo.js';
import { registerExport } from './export.js';
import { guardTerminal } from './guard-output.js';
import { registerInit } from './init.js';
import { examples } from './options.js';
import { registerPlan } from './plan.js';
import { registerPurge } from './purge.js';
import { registerRejected } from './rejected.js';
import { registerReport } from './report.js';
import { registerRun } from './run.js';
import { registerSchedule } from './schedule.js';
import { registerSimulate } from './simulate.js';
import { printableLines } from './terminal.js';

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

const program = new Command('switchwatch')
  .description('A streaming monitor for switchback and panel experiments.')
  .version(version)
  .exitOverride()
  .showHelpAfterError('(add --help for usage and examples)')
  .addHelpText(
    'after',
    examples([
      'switchwatch demo',
      'switchwatch init events.csv > switchwatch.yaml',
      'switchwatch check --config switchwatch.yaml',
      'switchwatch analyze --config switchwatch.yaml events.csv',
      'switchwatch run --config switchwatch.yaml',
    ]),
  );

// Commands, in the order of the help.
registerDemo(program);
registerInit(program);
registerCheck(program);
registerPlan(program);
registerSchedule(program);
registerAnalyze(program);
registerRun(program);
registerReport(program);
registerRejected(program);
registerExport(program);
registerPurge(program);
registerSimulate(program);

function fail(error: unknown): void {
  const { exitCode, message } = describeFailure(error);
  if (message !== null) process.stderr.write(`error: ${printableLines(message)}\n`);
  process.exitCode = exitCode;
}

process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A reader such as `head` has all that it wants.
  if (error.code !== 'EPIPE') fail(error);
  process.exit();
});
// Losing the log is no reason to stop, and there is nowhere left to report it.
process.stderr.on('error', () => undefined);

guardTerminal();
await program.parseAsync().catch(fail);
