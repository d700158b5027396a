// The public data sets, read with none of the product's code. Reference costs are the best of ten runs of
// scikit-learn 1.2.1's KMeans (k-means++, Lloyd, random_state 0) on the raw columns.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';

export interface Dataset {
  readonly name: string;
  readonly files: string[];
  /** The numeric rows in one line. Those with a value that is not a number are dropped. */
  readonly rowsOf: (line: string) => number[][];
  /** By k. */
  readonly references: Record<number, number>;
}

const span = (first: number, last: number): number[] =>
  Array.from({ length: last - first + 1 }, (_, at) => first + at);
const number = (cell = ''): number =>
  cell.trim() === '' || /^-200(,0)?$/.test(cell) ? NaN : Number(cell.replace(',', '.'));

/** Fields count from 1. */
const fields = (separator: string | RegExp, wanted: number[]) => (line: string) => {
  const cells = line.trim().split(separator);
  return [wanted.map((field) => number(cells[field - 1]))];
};
const libsvm = (line: string): number[][] => [
  line
    .trim()
    .split(' ')
    .slice(1)
    .map((pair) => Number(pair.split(':')[1])),
];
const polyline = (line: string): number[][] => JSON.parse(/\[.*\]/.exec(line)?.[0] ?? '[]') as number[][];
const set = (
  name: string,
  file: string | string[],
  rowsOf: Dataset['rowsOf'],
  references: Dataset['references'],
): Dataset => ({ name, files: [file].flat(), rowsOf, references });

const occupancy = fields(',', span(3, 7));
const beijing = (station: string, references: Dataset['references']): Dataset =>
  set(
    `beijing-${station.toLowerCase()}`,
    `sensors/beijing/PRSA_Data_${station}_20130301-20170228.csv.gz`,
    fields(',', [...span(6, 15), 17]),
    references,
  );
const gasFile = (batch: number): string =>
  `sensors/gas-drift/batch${batch}.dat${[2, 3, 6].includes(batch) ? '.gz' : ''}`;
const gas = (batch: number, k6: number, k20: number): Dataset =>
  set(`gas-${batch}`, gasFile(batch), libsvm, { 6: k6, 20: k20 });
const adult = fields(',', [1, 3, 5, 11, 12, 13]);
const kdd = fields(
  ',',
  span(1, 41).filter((field) => ![2, 3, 4, 7, 12, 21, 22].includes(field)),
);
const plane = fields(/\s+/, [1, 2]);

export const DATASETS: Dataset[] = [
  set('occupancy-test', 'sensors/occupancy/datatest.txt', occupancy, { 3: 5.969449e7, 10: 9.683157e6 }),
  set('occupancy-training', 'sensors/occupancy/datatraining.txt', occupancy, {
    3: 1.762333e8,
    10: 2.646082e7,
  }),
  set('occupancy-test2', 'sensors/occupancy/datatest2.txt', occupancy, { 3: 2.558239e8, 10: 4.570962e7 }),
  set('room-occupancy', 'sensors/Occupancy_Estimation.csv', fields(',', span(3, 18)), {
    4: 7.657333e7,
    10: 2.467035e7,
  }),
  set('air-quality', 'sensors/AirQualityUCI.csv', fields(';', [4, 7, 9, 11, 12, 13, 14, 15]), {
    5: 9.842208e8,
    20: 3.819137e8,
  }),
  beijing('Changping', { 5: 3.183631e9, 20: 4.843337e8 }),
  beijing('Dongsi', { 5: 3.485112e9, 20: 5.37792e8 }),
  beijing('Huairou', { 5: 2.558584e9, 20: 4.163528e8 }),
  gas(1, 9.256295e11, 1.437941e11),
  gas(2, 1.353653e12, 2.037529e11),
  gas(3, 1.379339e12, 2.355289e11),
  gas(4, 2.868245e10, 2.28139e9),
  gas(5, 4.760689e10, 4.236772e9),
  gas(6, 1.140043e12, 1.96742e11),
  gas(8, 3.067167e10, 5.4478e9),
  gas(9, 2.915551e10, 4.366099e9),
  set('gas-all', [1, 2, 3, 4, 5, 6, 8, 9].map(gasFile), libsvm, { 6: 1.205121e13, 20: 3.701495e12 }),
  set('pickups', 'gps/uber-raw-data-apr14.csv.gz', fields(',', [2, 3]), { 10: 292.459, 30: 94.79785 }),
  set('porto', 'gps/porto-taxi-train-1500.csv', polyline, { 10: 12.84414, 30: 4.136824 }),
  set('go-track', 'gps/go_track_trackspoints.csv', fields(',', [1, 2]), { 10: 6.429608, 30: 1.067795 }),
  set('s1', 'benchmarks/s1.data.gz', plane, { 15: 8.917616e12, 30: 6.082565e12 }),
  set('birch1', 'benchmarks/birch1.data.gz', plane, { 20: 6.986587e14, 100: 9.515717e13 }),
  set('birch2', 'benchmarks/birch2.data.gz', plane, { 20: 2.730238e13, 100: 5.020032e11 }),
  set(
    'letter',
    'benchmarks/letter-recognition.data',
    (line) => (line.startsWith('Letter') ? [] : fields(',', span(2, 17))(line)),
    { 10: 8.575083e5, 26: 6.140541e5 },
  ),
  set('spambase', 'benchmarks/spambase.data', fields(',', span(1, 57)), { 10: 7.699638e7, 50: 5.845599e6 }),
  set('adult-train', 'adult/adult-train.csv.gz', adult, { 5: 3.908145e13, 20: 3.651756e12 }),
  set('adult-test', 'adult/adult-test.csv.gz', adult, { 5: 1.917083e13, 20: 1.854452e12 }),
  set('cora', 'cora/cora.content.gz', fields('\t', span(2, 1434)), { 7: 4.427938e4, 20: 4.390602e4 }),
  set('kdd', 'benchmarks/kddcup.data_10_percent.gz', kdd, { 10: 1.157793e13, 30: 7.257601e11 }),
];

export function readDataLines(folder: string, file: string): string[] {
  const bytes = readFileSync(join(folder, file));
  return (file.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString().split('\n');
}

export function loadDataset(folder: string, name: string): { rows: Float64Array; dims: number } {
  const { files, rowsOf } = DATASETS.find((dataset) => dataset.name === name)!;
  const lines = files.flatMap((file) => readDataLines(folder, file));
  const rows = lines.flatMap(rowsOf).filter((row) => row.length > 0 && row.every(Number.isFinite));
  return { rows: Float64Array.from(rows.flat()), dims: rows[0].length };
}
