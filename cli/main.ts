#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { BarycastError } from '../common/errors.js';
import { checkCommand } from './commands/check.js';
import { demoCommand } from './commands/demo.js';
import { initCommand } from './commands/init.js';
import { keygenCommand } from './commands/keygen.js';
import { learnCommand, relearnCommand } from './commands/learn.js';
import { privacyCommand } from './commands/privacy.js';
import { runCommand } from './commands/run.js';
import { sendCommand } from './commands/send.js';
import { stateCommand } from './commands/state.js';
import { tailCommand } from './commands/tail.js';
import { topicsCommand } from './commands/topics.js';
import { flushStreams, writeOutput } from './terminal/streams.js';
import { printable } from './terminal/text.js';

const { version } = createRequire(import.meta.url)('barycast/package.json') as { version: string };
const program = new Command('barycast')
  .description('Windowed centroids, modes and alerts from Kafka topics and files.')
  .version(version)
  .configureOutput({ writeOut: (text) => void writeOutput(text) })
  .exitOverride();
for (const add of [
  initCommand,
  runCommand,
  demoCommand,
  sendCommand,
  tailCommand,
  learnCommand,
  relearnCommand,
  checkCommand,
  topicsCommand,
  stateCommand,
  keygenCommand,
  privacyCommand,
])
  add(program);

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = report(error);
}
// kafkajs may still hold retry timers. Leave once the output is flushed.
if ((await flushStreams()).hasFailed) process.exitCode ||= 1;
process.exit();

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const isExpected =
    error instanceof BarycastError || (error instanceof Error && error.name === 'KafkaTrouble');
  const text = isExpected
    ? error.message
    : `Unexpected failure: ${error instanceof Error ? error.stack : String(error)}`;
  console.error(text.split('\n').map(printable).join('\n'));
  return error instanceof BarycastError && error.code === 'CONFIG' ? 2 : 1;
}
