import type { ShownReading } from '../../topology/tooling/sample.js';
import { counted, formatTable, printable } from './text.js';

const FEATURES_SHOWN = 12;

/** Seven digits show what a sensor sent, and hide the rounding of arithmetic. */
const cellOf = (value: number | string = ''): string =>
  typeof value === 'number' ? String(Number(value.toPrecision(7))) : value;

export function readingsText(source: string, readings: readonly ShownReading[]): string {
  const labels = (['time', 'device', 'group'] as const).filter((label) =>
    readings.some((reading) => label in reading),
  );
  const names = Object.keys(readings[0].features);
  const shown = names.slice(0, FEATURES_SHOWN);
  const rows = readings.map((reading) =>
    [...labels.map((label) => reading[label]), ...shown.map((name) => reading.features[name])].map(cellOf),
  );
  return [
    `The first readings of ${printable(source)}, as the method gets them:`,
    formatTable([[...labels, ...shown], ...rows], [...labels.keys()]),
    ...(names.length > shown.length
      ? [`And ${counted(names.length - shown.length, 'more feature')}, which --output json shows.`]
      : []),
  ].join('\n');
}
