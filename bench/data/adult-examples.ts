// Adult as a classification task: every column but the census weight, and whether income is above 50K.
import { coordinateOfSlice } from '../../operators/core/geometry/space.js';
import { seededRandom } from '../../operators/core/random.js';
import type { Examples } from '../../tools/simulation/federated-training.js';
import { compile } from '../../topology/pipeline/compile.js';
import { definePipeline } from '../../topology/pipeline/define.js';
import { readDataLines } from './datasets.js';

/** One pass over the training rows. */
export const [ROUNDS, DEVICES] = [100, 325];

const COLUMNS = (
  'age workclass fnlwgt education education-num marital-status occupation relationship race sex ' +
  'capital-gain capital-loss hours-per-week native-country income'
).split(' ');
const RANGES: Record<string, [number, number] | undefined> = {
  age: [15, 75],
  'education-num': [1, 16],
  'capital-gain': [-10_000, 10_000],
  'capital-loss': [-2500, 2500],
  'hours-per-week': [0, 80],
};

export interface Adult {
  readonly features: { name: string; range?: [number, number]; categories?: string[] }[];
  readonly trained: Examples;
  readonly tested: Examples;
}

export function loadAdult(folder: string): Adult {
  const [training, testing] = ['train', 'test'].map((part) =>
    readDataLines(folder, `adult/adult-${part}.csv.gz`)
      .filter((line) => line.includes(','))
      .map((line) => line.trim().replace(/\.$/, '').split(', ')),
  );
  const features = COLUMNS.filter((name) => name !== 'fnlwgt').map((name) => {
    const [range, column] = [RANGES[name], COLUMNS.indexOf(name)];
    return range
      ? { name, range }
      : { name, categories: [...new Set(training.map((row) => row[column]))].sort() };
  });
  const operator = { method: 'fedsel', epsilon: 1, expectedCount: 1 } as const;
  const { space } = compile(definePipeline({ source: { file: '-' }, features, operator }));
  const pointOf = (row: string[]): number[] =>
    features.map(({ name, range, categories }) => {
      const cell = row[COLUMNS.indexOf(name)];
      if (categories) return coordinateOfSlice(categories.indexOf(cell), categories.length);
      return Math.min(1, Math.max(0, (Number(cell) - range[0]) / (range[1] - range[0])));
    });
  const random = seededRandom('adult');
  const [trained, tested] = [training, testing].map((rows) => {
    const shuffled = rows.map((row) => ({ row, key: random() })).sort((a, b) => a.key - b.key);
    return { space, rows: Float64Array.from(shuffled.flatMap(({ row }) => pointOf(row))) };
  });
  return { features, trained, tested };
}
