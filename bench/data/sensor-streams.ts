// Real sensor data in time order, with each column scaled to mean 0 and variance 1.
import { joinRows } from '../../tools/simulation/drift.js';
import { DATASETS, loadDataset, readDataLines } from './datasets.js';

export interface SensorStream {
  readonly name: string;
  readonly k: number;
  readonly dims: number;
  readonly rows: Float64Array;
  /** For each row, the number of its window. Never falls. */
  readonly windows: number[];
}

const HOUR_MS = 3_600_000;
/** About the first year of the three stations: River takes too long over all four. */
const BEIJING_ROWS = 24_000;

function standardize(rows: Float64Array, dims: number): Float64Array {
  const count = rows.length / dims;
  const [means, variances] = [new Float64Array(dims), new Float64Array(dims)];
  rows.forEach((value, at) => (means[at % dims] += value / count));
  rows.forEach((value, at) => (variances[at % dims] += (value - means[at % dims]) ** 2 / count));
  return rows.map((value, at) => (value - means[at % dims]) / Math.sqrt(variances[at % dims] || 1));
}

function timed(
  folder: string,
  prefix: string,
  windowOf: (cells: string[]) => number,
  mostRows = Infinity,
): Omit<SensorStream, 'name' | 'k'> {
  const readings = DATASETS.filter(({ name }) => name.startsWith(prefix))
    .flatMap(({ files, rowsOf }) =>
      readDataLines(folder, files[0]).map((line) => ({ row: rowsOf(line)[0], line })),
    )
    .filter(({ row }) => row.every(Number.isFinite))
    .map(({ row, line }) => ({ row, time: windowOf(line.replaceAll('"', '').split(',')) }))
    .sort((a, b) => a.time - b.time)
    .slice(0, mostRows);
  const dims = readings[0].row.length;
  const rows = standardize(joinRows(readings.map(({ row }) => Float64Array.from(row))), dims);
  return { dims, rows, windows: readings.map(({ time }) => Math.floor(time)) };
}

export function sensorStreams(folder: string): SensorStream[] {
  const occupancy = (hours: number): SensorStream => ({
    name: `occupancy, ${hours}h`,
    k: 4,
    ...timed(
      folder,
      'occupancy-',
      ([, date]) => Date.parse(`${date.replace(' ', 'T')}Z`) / (hours * HOUR_MS),
    ),
  });
  const beijing: SensorStream = {
    name: 'Beijing, 1d',
    k: 5,
    ...timed(
      folder,
      'beijing-',
      ([, year, month, day, hour]) => Date.UTC(+year, +month - 1, +day, +hour) / (24 * HOUR_MS),
      BEIJING_ROWS,
    ),
  };
  // These rows have an order but no times.
  const { rows, dims } = loadDataset(folder, 'gas-all');
  const windows = Array.from({ length: rows.length / dims }, (_, row) => Math.floor(row / 200));
  return [
    occupancy(1),
    occupancy(6),
    beijing,
    { name: 'gas, 200 rows', k: 6, dims, rows: standardize(rows, dims), windows },
  ];
}
