import { Option } from 'commander';
import type { MonitorEvent } from '../../topology/updates/event.js';
import type { Update } from '../../topology/updates/update.js';
import { formatEvent } from './event-text.js';
import { clearProgress } from './progress.js';
import { writeOutput } from './streams.js';
import { formatUpdate } from './update-text.js';

export interface OutputOptions {
  readonly output?: 'table' | 'json';
}

export function outputOption(): Option {
  return new Option('-o, --output <form>', 'default: a table on a terminal, JSON Lines when piped').choices([
    'table',
    'json',
  ]);
}

/** Writes `values` to standard output as JSON Lines, or else what `asText` makes of them. */
export async function printResults(
  values: readonly object[],
  { output }: OutputOptions,
  asText: () => string,
): Promise<void> {
  const isTable = output ? output === 'table' : process.stdout.isTTY;
  clearProgress();
  const text = isTable ? `${asText()}\n` : values.map((value) => `${JSON.stringify(value)}\n`).join('');
  await writeOutput(text);
}

export function printUpdate(update: Update, options: OutputOptions): Promise<void> {
  return printResults([update], options, () => formatUpdate(update));
}

export function printEvent(event: MonitorEvent, options: OutputOptions): Promise<void> {
  return printResults([event], options, () => formatEvent(event));
}
