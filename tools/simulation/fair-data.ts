import { gaussian, seededRandom } from '../../operators/core/random.js';
import type { Balance, ColouredPoints } from '../../operators/methods/fair-kmeans/coloured.js';
import { Model } from '../../topology/updates/model.js';
import type { Update } from '../../topology/updates/update.js';

/** Three unit blobs, 6 along the first three axes. Colours alternate, and pick blobs 5:3:2 and 2:3:5. */
export function skewedBlobs(count: number, dims: number, seed: number): ColouredPoints {
  const random = seededRandom(`skewed ${seed}`);
  const coordinates = new Float64Array(count * dims).map(() => gaussian(random));
  const colours = new Int32Array(count).map((_, row) => row % 2);
  colours.forEach((colour, row) => {
    const draw = random();
    const blob = draw < 0.5 ? 0 : draw < 0.8 ? 1 : 2;
    coordinates[row * dims + (colour === 0 ? blob : 2 - blob)] += 6;
  });
  return { dims, coordinates, colours, colourCount: 2, weights: new Float64Array(count).fill(1) };
}

/** The balance and cost that labels reach, counted with none of the product's code. */
export function tally(labels: { cluster: number; value: unknown; distance: number }[]): {
  balance: Balance;
  cost: number;
} {
  const [cells, ofCluster, ofValue] = [0, 1, 2].map(() => new Map<unknown, number>());
  const count = (counts: Map<unknown, number>, key: unknown): unknown =>
    counts.set(key, (counts.get(key) ?? 0) + 1);
  for (const { cluster, value } of labels) {
    count(cells, [cluster, value].join());
    count(ofCluster, cluster);
    count(ofValue, value);
  }
  const ratios = [...ofCluster].flatMap(([cluster, size]) =>
    [...ofValue].map(
      ([value, total]) => (cells.get([cluster, value].join()) ?? 0) / size / (total / labels.length),
    ),
  );
  const cost = labels.reduce((sum, { distance }) => sum + distance ** 2, 0);
  return { balance: [Math.min(...ratios), Math.max(...ratios)], cost };
}

/** Labels readings, each its features and then its attribute, by one of a subscriber's ways. */
export async function labelAll(
  update: Update,
  readings: (number | string)[][],
  way: 'nearest' | 'assign' | 'replay' | 'assignAll',
): Promise<ReturnType<typeof tally>> {
  const model = new Model(way === 'nearest' ? { ...update, method: 'bico' } : update, {
    replay: way === 'replay',
  });
  const labels =
    way === 'assignAll' ? await model.assignAll(readings) : readings.map((each) => model.assign(each));
  return tally(
    labels.map((label, at) => ({
      cluster: label!.id,
      distance: label!.distance,
      value: readings[at].at(-1),
    })),
  );
}
