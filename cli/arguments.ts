import { InvalidArgumentError, Option } from 'commander';
import { positiveDuration } from '../common/duration.js';
import { STAGE_NAMES, type StageName } from '../topology/pipeline/layout.js';

export function positiveNumber(text: string): number {
  if (!(Number(text) > 0)) throw new InvalidArgumentError('It must be a number above 0.');
  return Number(text);
}

export function positiveInteger(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('It must be a whole number from 1.');
  return Number(text);
}

export function durationMs(text: string): number {
  const parsed = positiveDuration.safeParse(text);
  if (!parsed.success) throw new InvalidArgumentError(`It ${parsed.error.issues[0].message}.`);
  return parsed.data;
}

export function listenAddress(text: string): { host: string; port: number } {
  const [, host = '127.0.0.1', port] = /^(?:\[?(.+?)\]?:)?(\d+)$/.exec(text) ?? [];
  if (!(Number(port) <= 65_535)) throw new InvalidArgumentError('It must be a port, or host:port.');
  return { host, port: Number(port) };
}

export function stageOption(): Option {
  return new Option(
    '--stage <names>',
    `only these stages, separated by commas: ${STAGE_NAMES.join(', ')}`,
  ).argParser((text, earlier: StageName[] | undefined) =>
    text.split(',').reduce((stages, given) => {
      const stage = STAGE_NAMES.find((name) => name === given.trim());
      if (!stage) throw new InvalidArgumentError(`The stages are ${STAGE_NAMES.join(', ')}.`);
      return [...stages, stage];
    }, earlier ?? []),
  );
}

/** Splits at the commas that are outside an expression's brackets. */
export const splitList = (text: string): string[] => text.split(/,(?![^(]*\))/).map((item) => item.trim());
