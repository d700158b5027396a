// A published update's error against its fleet's true readings, by the definitions and with none of the planner's code.
import { sumBy } from '../../common/sum-by.js';
import type { ErrorMeasure } from '../../operators/privacy/errors/error-model.js';
import { centresOf, runRows } from '../../tools/simulation/run-rows.js';
import { plainCost } from '../../tools/simulation/synthetic.js';
import type { Update } from '../../topology/updates/update.js';

export interface Ground {
  /** The features' places in a row, and their ranges. */
  readonly columns: number[];
  readonly ranges: [number, number][];
  readonly population: number[][];
}

/** For an error that is a root mean square, its square. */
type Loss = (update: Update, fleet: number[][]) => number;

const meanOf = (values: number[]): number => sumBy(values, Number) / values.length;

function scaled({ ranges }: Ground, values: number[]): number[] {
  return values.map((value, at) =>
    Math.min(1, Math.max(0, (value - ranges[at][0]) / (ranges[at][1] - ranges[at][0]))),
  );
}

const pointsOf = (ground: Ground, rows: number[][]): number[][] =>
  rows.map((row) =>
    scaled(
      ground,
      ground.columns.map((column) => row[column]),
    ),
  );

const cellOf = (point: number[], bins: number): number =>
  point.reduce((cell, value) => cell * bins + Math.min(bins - 1, Math.floor(value * bins)), 0);

function sharesOf(points: number[][], set: number[], bins: number): number[] {
  const shares = new Array<number>(bins ** set.length).fill(0);
  for (const point of points)
    shares[
      cellOf(
        set.map((at) => point[at]),
        bins,
      )
    ] += 1 / points.length;
  return shares;
}

export const DELIVERED: Partial<
  Record<ErrorMeasure, (ground: Ground, options: Record<string, unknown>) => Loss | Promise<Loss>>
> = {
  async 'excess-cost'(ground, { k }) {
    const dims = ground.columns.length;
    const flat = (rows: number[][]): Float64Array => Float64Array.from(pointsOf(ground, rows).flat());
    const [exact] = await runRows(flat(ground.population.slice(0, 80_000)), dims, {
      operator: { method: 'kmeans', k },
    });
    return ({ centroids }, fleet) => {
      const [rows, centres] = [flat(fleet), centroids.flatMap(({ position }) => scaled(ground, position))];
      return plainCost(rows, dims, centres) / plainCost(rows, dims, centresOf(exact)) - 1;
    };
  },
  'rms-of-means':
    (ground) =>
    ({ estimates }, fleet) => {
      const points = pointsOf(ground, fleet);
      return meanOf(
        ground.ranges.map(
          ([low, high], at) =>
            ((estimates[at].value - low) / (high - low) - meanOf(points.map((point) => point[at]))) ** 2,
        ),
      );
    },
  'rms-of-shares':
    (ground) =>
    ({ method, estimates, tables, features }, fleet) => {
      const [points, bins] = [pointsOf(ground, fleet), estimates.length / features.length];
      const singles = [...features.keys()].map((at) => [at]);
      const sets =
        method === 'ldp-joint'
          ? singles.flatMap(([a]) => singles.slice(a + 1).map(([b]) => [a, b]))
          : singles;
      const published = ([a, b]: number[], cell: number): number =>
        b === undefined
          ? estimates[a * bins + cell].value
          : Number(tables[`${features[a]} × ${features[b]}`].rows[cell][2]);
      return meanOf(
        sets.flatMap((set) =>
          sharesOf(points, set, bins).map((share, cell) => (published(set, cell) - share) ** 2),
        ),
      );
    },
  misplaced:
    (ground, { resolution }) =>
    ({ tables }, fleet) => {
      const truth = sharesOf(pointsOf(ground, fleet), [0, 1], Number(resolution));
      return (
        1 -
        sumBy(tables.density.rows as number[][], ([a, b, share]) =>
          Math.min(share, truth[cellOf(scaled(ground, [a, b]), Number(resolution))]),
        )
      );
    },
  misclassified:
    (ground) =>
    ({ estimates }, fleet) =>
      meanOf(
        pointsOf(ground, fleet).map((point) => {
          const values = ground.ranges.slice(0, -1).map(([low, high], at) => low + (high - low) * point[at]);
          return Number(
            sumBy([...values, 1], (value, at) => value * estimates[at].value) > 0 !== point.at(-1)! >= 0.5,
          );
        }),
      ),
};
