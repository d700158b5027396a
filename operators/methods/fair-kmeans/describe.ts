import type { Solution } from '../../contract.js';
import { rowOf, squaredDistance, sumOf } from '../../core/geometry/points.js';
import { balanceOf, cellWeights, type ColouredPoints, shareRatios } from './coloured.js';
import type { FairFit, FairOptions } from './fair-kmeans.js';
import { priceTables } from './price-tables.js';
import { wholeReadings } from './whole-readings.js';

const NOTABLE_MISS = 1.05;

type Asked = Pick<FairOptions, 'k' | 'balance' | 'algorithm'> & { readonly attribute: string | number };

/** `values` name the colours. */
export function describeFit(
  points: Required<ColouredPoints>,
  values: string[],
  fit: FairFit,
  asked: Asked,
): Solution {
  const { dims, coordinates, colourCount } = points;
  const { centres, pieces } = fit;
  const k = centres.length / dims;
  const cells = cellWeights(points, pieces, k);
  const weights = new Float64Array(k).map((_, cluster) => sumOf(rowOf(cells, colourCount, cluster)));
  const costs = new Float64Array(k);
  for (const { point, cluster, weight } of pieces) {
    const variance = points.scatter[point] / points.weights[point];
    costs[cluster] += weight * (squaredDistance(coordinates, point, centres, cluster, dims) + variance);
  }
  const scatter = sumOf(points.scatter);
  const [cost, plainCost] = [fit.cost + scatter, fit.plainCost + scatter];
  const [lowestBalance, highestBalance] = balanceOf(cells, colourCount);
  const priceOfFairness = cost === plainCost ? 1 : cost / plainCost;
  return {
    cost,
    clusters: {
      centres,
      weights,
      radii: costs.map((each, cluster) => Math.sqrt(each / weights[cluster])),
      shares: Array.from(weights, (weight, cluster) =>
        Object.fromEntries(
          values.map((value, colour) => [value, cells[cluster * colourCount + colour] / weight]),
        ),
      ),
    },
    details: {
      plainCost,
      ...(Number.isFinite(priceOfFairness) && { priceOfFairness }),
      scatter,
      lowestBalance,
      highestBalance,
    },
    tables: { bounds: { columns: ['lowest', 'highest'], rows: [[...asked.balance]] } },
    clusterTables: priceTables(points, fit, String(asked.attribute), values),
    notes: notesOn(values, cells, asked),
  };
}

function notesOn(values: string[], cells: Float64Array, asked: Asked): string[] {
  const found = cells.length / values.length;
  const notes: string[] = [];
  if (values.length === 1) {
    notes.push(
      'Every reading has the same value of operator.attribute, so these clusters are those of plain k-means.',
    );
  } else if (values.length > 2 && asked.algorithm !== 'fair-k-means++') {
    notes.push(
      `${asked.algorithm} pairs two values, and this window has ${values.length}, so fair-k-means++ was used.`,
    );
  }
  if (found < asked.k) {
    notes.push(
      `Only ${found} of ${asked.k} clusters are of use: the readings have too few different positions, or too few that the values share.`,
    );
  }
  const [lowest, highest] = asked.balance;
  const ratios = shareRatios(wholeReadings(cells, values.length), values.length);
  const isOut = (ratio: number): boolean => ratio < lowest / NOTABLE_MISS || ratio > highest * NOTABLE_MISS;
  const scarce = values.filter((_, colour) =>
    ratios.some((ratio, cell) => cell % values.length === colour && isOut(ratio)),
  );
  if (scarce.length > 0) {
    notes.push(
      `Whole readings miss operator.balance for ${scarce.map((value) => JSON.stringify(value)).join(', ')}: ` +
        'some cluster has so few that the plan meets it only by splitting them. ' +
        'Use a longer window, a smaller k or wider bounds.',
    );
  }
  return notes;
}
