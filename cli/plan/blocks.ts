// A privacy plan is laid out once, for the terminal and the report alike.
import type { LineChart } from '../../topology/tooling/view/line-chart.js';
import { formatNumber } from '../terminal/text.js';

/** A sentence, a table whose first row is its heading, or a chart. */
export type Block = string | string[][] | LineChart;

export interface Section {
  readonly title: string;
  readonly blocks: Block[];
}

export const figure = (value: number | null, digits = 3): string =>
  value === null ? '-' : formatNumber(value, digits);
export const share = (value: number | null): string => (value === null ? '-' : value.toFixed(3));
export const setting = (value: number): string =>
  value < 1e-3 && value > 0 ? value.toExponential() : String(value);

/** A guarantee is rounded up. */
export function atMost(value: number, digits = 4): string {
  if (value === 0 || value === Infinity) return value === 0 ? '0' : 'no bound';
  const unit = 10 ** (Math.floor(Math.log10(value)) + 1 - digits);
  return setting(Number((Math.ceil(value / unit - 1e-9) * unit).toPrecision(digits)));
}

/** Without the columns that are empty in every row. */
export function filled(rows: string[][]): string[][] {
  const isFilled = rows[0].map((_, column) =>
    rows.slice(1).some((row) => row[column] !== '-' && row[column] !== ''),
  );
  return rows.map((row) => row.filter((_, column) => column === 0 || isFilled[column]));
}
