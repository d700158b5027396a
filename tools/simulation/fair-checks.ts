// The solvers, the coreset and the sketch on skewed blobs, each as its cost over that of fair k-means++ on
// all the points. Centres are scored by a fair assignment of all the points.
import { Space } from '../../operators/core/geometry/space.js';
import { seededRandom } from '../../operators/core/random.js';
import { type ColouredPoints, meansOf } from '../../operators/methods/fair-kmeans/coloured.js';
import { assignFairly } from '../../operators/methods/fair-kmeans/fair-assignment.js';
import {
  fairKMeans,
  type FairFit,
  type FairOptions,
} from '../../operators/methods/fair-kmeans/fair-kmeans.js';
import { findFairlets } from '../../operators/methods/fair-kmeans/fairlets.js';
import { fairKMeansMethod } from '../../operators/methods/fair-kmeans/method.js';
import { Sketch } from '../../operators/methods/fair-kmeans/sketch.js';
import type { ColouredSummary } from '../../operators/methods/fair-kmeans/summary.js';
import { skewedBlobs } from './fair-data.js';

const K = 3;
const EXACT = [1, 1] as const;

function solve(points: ColouredPoints, algorithm?: FairOptions['algorithm']): Promise<FairFit> {
  const space = Space.plain(points.dims);
  return fairKMeans(points, { k: K, space, random: seededRandom('solve'), balance: EXACT, algorithm });
}

/** Rows are dealt round the partitions, so with an even number each holds one colour. */
export function coresetOf(
  points: ColouredPoints,
  partitions: number,
  options: object,
): Required<ColouredPoints> {
  const { dims, coordinates, colours } = points;
  const parsed = fairKMeansMethod.options.parse({
    method: 'fair-kmeans',
    k: K,
    attribute: 'colour',
    ...options,
  });
  const operator = fairKMeansMethod.create(parsed, { space: Space.plain(dims) });
  const readings = {
    dims,
    coordinates,
    timesMs: new Float64Array(0),
    attributes: Array.from(colours, String),
  };
  const parts = Array.from({ length: partitions }, () => operator.open({ seed: '' }) as ColouredSummary);
  colours.forEach((_, row) => parts[row % partitions].add(readings, row, row + 1));
  for (const part of parts.slice(1)) parts[0].merge(part);
  const coreset = parts[0].points();
  for (const part of parts) part.dispose();
  return coreset;
}

const scoreOf = async (points: ColouredPoints, centres: Float64Array): Promise<number> =>
  (await assignFairly(points, centres, { balance: EXACT })).cost;

export async function fairTrial(seed: number, count = 2000): Promise<Record<string, number>> {
  const points = skewedBlobs(count, 4, seed);
  const { cost } = await solve(points);
  const viaCoreset = async (partitions: number): Promise<number> =>
    (await scoreOf(
      points,
      (await solve(coresetOf(points, partitions, { coresetSize: 0.15 * count }))).centres,
    )) / cost;

  const wide = skewedBlobs(600, 100, seed);
  const wideCost = (await solve(wide)).cost;
  const sketch = Sketch.of(100, 30);
  const projections = sketch.rowsOf(wide.coordinates, 0, 600).filter((_, at) => at % sketch.rowLength < 30);
  const { pieces } = await solve({ ...wide, dims: 30, coordinates: projections });
  const sketchedTree = await solve(coresetOf(wide, 2, { sketchSize: 30, coresetSize: 150 }));
  return {
    fairlets: findFairlets(points).cost / cost,
    cklv: (await solve(points, 'cklv')).cost / cost,
    reassigned: (await solve(points, 'reassigned-cklv')).cost / cost,
    coreset: await viaCoreset(1),
    merged: await viaCoreset(4),
    sketch: (await scoreOf(wide, meansOf(wide, pieces, new Float64Array(K * 100)))) / wideCost,
    sketchedTree: (await scoreOf(wide, sketchedTree.centres)) / wideCost,
  };
}

export function meetsTargets(ratios: Record<string, number>): boolean {
  const { fairlets, cklv, reassigned, coreset, merged, sketch, sketchedTree } = ratios;
  const isOrdered = fairlets <= 1 && 1 <= reassigned + 1e-12 && reassigned <= cklv;
  return isOrdered && Math.max(coreset, merged) <= 1.02 && Math.max(sketch, sketchedTree) <= 1.03;
}
