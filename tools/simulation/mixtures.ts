// Mixtures with a known number of clusters, in the shapes that make that number hard to find.
import { gaussian, type Random, seededRandom } from '../../operators/core/random.js';

export interface MixtureShape {
  /** The least distance between two centres, in the mean of their standard deviations. Default: 8. */
  readonly separation?: number;
  /** The largest cluster has up to this many times the readings of the smallest. */
  readonly sizeRatio?: number;
  readonly spreadRatio?: number;
  /** Each cluster is this many times as long as it is wide, in a direction of its own. */
  readonly elongation?: number;
  /** Each feature is multiplied by up to this. */
  readonly scaleRatio?: number;
  /** Has variance 1. Default: Gaussian. */
  readonly noise?: (random: Random) => number;
  /** This share of the readings lie anywhere in a box three times as wide as the centres'. */
  readonly outliers?: number;
  /** Values are rounded to this step. */
  readonly step?: number;
  /** Each reading is sent this many times. */
  readonly repeats?: number;
  /** Only this many features vary. */
  readonly varying?: number;
}

export const MIXTURE_SHAPES = {
  'round, 8 deviations apart': {},
  '6 deviations apart': { separation: 6 },
  '5 deviations apart': { separation: 5 },
  '4 deviations apart': { separation: 4 },
  'sizes up to 10 to 1': { sizeRatio: 10 },
  'spreads up to 5 to 1': { spreadRatio: 5 },
  '5 times as long as wide': { elongation: 5, separation: 5 },
  'feature scales up to 100 to 1': { scaleRatio: 100 },
  'uniform boxes': { noise: (random) => Math.sqrt(12) * (random() - 0.5) },
  skewed: { noise: (random) => -Math.log(1 - random()) - 1 },
  'heavy tails': {
    noise: (random) => gaussian(random) / Math.hypot(...[1, 2, 3].map(() => gaussian(random))),
  },
  '1% outliers': { outliers: 0.01 },
  'rounded to 1 deviation': { step: 1 },
  'each reading 3 times': { repeats: 3 },
  'all but 2 features constant': { varying: 2 },
} satisfies Record<string, MixtureShape>;

/** Gives `count` fresh readings of one mixture at each call. Its centres are packed about as tightly as they may be. */
export function mixture(
  k: number,
  dims: number,
  seed: string,
  shape: MixtureShape = {},
): (count: number) => Float64Array {
  const { separation = 8, sizeRatio = 1, spreadRatio = 1, elongation = 1, scaleRatio = 1 } = shape;
  const { noise = gaussian, outliers = 0, step, repeats = 1, varying = dims } = shape;
  const random = seededRandom(seed);
  const vector = (draw: () => number): number[] =>
    Array.from({ length: dims }, (_, axis) => (axis < varying ? draw() : 0));
  const scales = vector(() => scaleRatio ** random());
  const clusters: { centre: number[]; spread: number; long: number[]; size: number }[] = [];
  let box = 1;
  for (let spread = spreadRatio ** random(); clusters.length < k; box *= 1.002) {
    const centre = vector(() => box * (random() - 0.5));
    const isClear = clusters.every(
      (other) =>
        Math.hypot(...centre.map((value, axis) => value - other.centre[axis])) >=
        (separation * elongation * (spread + other.spread)) / 2,
    );
    if (!isClear) continue;
    const way = vector(() => gaussian(random));
    const long = way.map((value) => (value / Math.hypot(...way)) * Math.sqrt(elongation ** 2 - 1));
    clusters.push({ centre, spread, long, size: sizeRatio ** random() });
    spread = spreadRatio ** random();
  }
  const totalSize = clusters.reduce((sum, { size }) => sum + size, 0);

  const reading = (): number[] => {
    if (random() < outliers) return vector(() => 3 * Math.max(box, separation) * (random() - 0.5));
    let left = random() * totalSize;
    const { centre, spread, long } = clusters.find(({ size }) => (left -= size) < 0) ?? clusters[0];
    const along = gaussian(random);
    return vector(() => noise(random)).map(
      (value, axis) => centre[axis] + spread * (value + along * long[axis]),
    );
  };
  return (count) => {
    const rows = new Float64Array(count * dims);
    for (let row = 0, values: number[] = []; row < count; row++) {
      if (row % repeats === 0)
        values = reading().map(
          (value, axis) => scales[axis] * (step ? step * Math.round(value / step) : value),
        );
      rows.set(values, row * dims);
    }
    return rows;
  };
}
