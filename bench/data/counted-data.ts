// Real categories and bounded numbers, as rows for a CountingFleet.
import { sliceOf } from '../../operators/core/geometry/space.js';
import { readDataLines } from './datasets.js';

export interface Counted {
  readonly name: string;
  /** 0 for a number from 0 to 1. */
  readonly sizes: number[];
  readonly rows: number[][];
}

const FILES = {
  beijing: 'sensors/beijing/PRSA_Data_Dongsi_20130301-20170228.csv.gz',
  adult: 'adult/adult-train.csv.gz',
  pickups: 'gps/uber-raw-data-apr14.csv.gz',
};

/** Text is a category, and a number a fraction of its range. */
type Column = (cells: string[]) => string | number;

const text =
  (field: number): Column =>
  (cells) =>
    cells[field - 1];
const fraction =
  (field: number, low: number, high: number) =>
  (cells: string[]): number =>
    Math.min(1, Math.max(0, (Number(cells[field - 1]) - low) / (high - low)));
const binned =
  (column: (cells: string[]) => number, bins: number): Column =>
  (cells) =>
    String(sliceOf(column(cells), bins));
const [latitude, longitude] = [fraction(2, 40.6, 40.9), fraction(3, -74.1, -73.7)];
const hour: Column = (cells) => /\s(\d+):/.exec(cells[0])![1];

const SETS = {
  'Beijing wind direction': ['beijing', [text(16)]],
  'Adult education': ['adult', [text(4)]],
  'Adult country': ['adult', [text(14)]],
  'pickup cell': ['pickups', [(cells) => `${binned(latitude, 12)(cells)} ${binned(longitude, 12)(cells)}`]],
  'Beijing PM2.5': ['beijing', [fraction(6, 0, 500)]],
  'Adult age': ['adult', [fraction(1, 15, 95)]],
  'pickup latitude': ['pickups', [latitude]],
  Beijing: [
    'beijing',
    [
      fraction(6, 0, 300),
      fraction(9, 0, 160),
      fraction(11, 0, 240),
      fraction(12, -15, 40),
      fraction(13, 990, 1040),
    ].map((column) => binned(column, 4)),
  ],
  Adult: ['adult', [6, 8, 9, 10, 15].map(text)],
  pickups: [
    'pickups',
    [
      binned(latitude, 6),
      binned(longitude, 6),
      (cells) => String(Math.floor(Number(hour(cells)) / 4)),
      text(4),
    ],
  ],
} satisfies Record<string, [keyof typeof FILES, Column[]]>;

/** About `devices` rows, taken evenly from those with nothing missing. */
export function loadCounted(folder: string, name: keyof typeof SETS, devices: number): Counted {
  const [file, columns]: [keyof typeof FILES, Column[]] = SETS[name];
  const lines = readDataLines(folder, FILES[file])
    .slice(Number(file !== 'adult'))
    .filter((line) => line.trim() !== '' && !/,NA\b/.test(line));
  const taken = Array.from({ length: devices }, (_, at) =>
    lines[Math.floor((at * lines.length) / devices)].trim().split(','),
  );
  const places = columns.map(() => new Map<string, number>());
  const rows = taken.map((cells) =>
    columns.map((column, at) => {
      const value = column(cells);
      if (typeof value === 'number') return value;
      if (!places[at].has(value)) places[at].set(value, places[at].size);
      return places[at].get(value)!;
    }),
  );
  return { name, sizes: places.map(({ size }) => size), rows };
}

export const meanOf = (values: readonly number[]): number =>
  values.reduce((sum, value) => sum + value, 0) / values.length;

export async function repeat<Result>(
  runs: number,
  once: (run: number) => Promise<Result> | Result,
): Promise<Result[]> {
  const results: Result[] = [];
  for (let run = 0; run < runs; run++) results.push(await once(run));
  return results;
}
