// The data sets on which dp-kmeans is measured, clipped to ranges that one could state without seeing them.
import type { Data } from '../../tools/simulation/central-simulation.js';
import { loadDataset } from './datasets.js';

export interface RangedSet {
  readonly name: string;
  readonly parts: string[];
  readonly k: number;
  readonly ranges: number[][];
}

const alike = (dims: number, range: number[]): number[][] => Array.from({ length: dims }, () => range);

export const RANGED_SETS: RangedSet[] = [
  { name: 'S1', parts: ['s1'], k: 15, ranges: alike(2, [0, 1e6]) },
  {
    name: 'Pickups',
    parts: ['pickups'],
    k: 10,
    ranges: [
      [40.6, 40.92],
      [-74.2, -73.76],
    ],
  },
  {
    name: 'Adult',
    parts: ['adult-train', 'adult-test'],
    k: 5,
    ranges: [
      [17, 90],
      [0, 1.5e6],
      [1, 16],
      [0, 1e5],
      [0, 4500],
      [1, 99],
    ],
  },
  { name: 'Letter', parts: ['letter'], k: 10, ranges: alike(16, [0, 15]) },
];

/** In the box [-1, 1]. */
export function loadRanged(folder: string, { parts, ranges }: RangedSet): Data {
  const rows = Float64Array.from(parts.flatMap((part) => [...loadDataset(folder, part).rows]));
  const toBox = (value: number, [low, high]: number[]): number =>
    Math.min(1, Math.max(-1, (2 * (value - low)) / (high - low) - 1));
  return { dims: ranges.length, rows: rows.map((value, at) => toBox(value, ranges[at % ranges.length])) };
}
