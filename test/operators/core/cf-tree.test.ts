import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { ByteReader, ByteWriter } from '../../../common/bytes.js';
import { CfTree } from '../../../operators/core/cf-tree/cf-tree.js';
import { squaredDistance } from '../../../operators/core/geometry/points.js';
import { gaussian, seededRandom } from '../../../operators/core/random.js';
import { mixture, plainCost } from '../../../tools/simulation/synthetic.js';
import { sum } from '../../support/readings.js';

function treeOf(rows, dims, maxSize, minSize = 1) {
  const tree = new CfTree({ dims, maxSize, minSize });
  onTestFinished(() => tree.dispose());
  tree.insert(rows, 0, rows.length / dims);
  return tree;
}

const bytesOf = (tree) => tree.write(new ByteWriter()).finish();

function moments({ dims, coordinates, weights, scatter }) {
  const weight = sum(weights);
  const mean = Float64Array.from(
    { length: dims },
    (_, axis) => sum(weights.map((w, at) => w * coordinates[at * dims + axis])) / weight,
  );
  const spread = sum(
    weights.map((w, at) => w * squaredDistance(coordinates, at, mean, 0, dims) + (scatter?.[at] ?? 0)),
  );
  return [weight, spread, ...mean];
}

test.each([1, 2, 7, 34])('keeps weight, mean and scatter through rebuilds and merges at d = %i', (dims) => {
  const rows = mixture(30_000, dims, 12).map((value) => value + 100);
  const [tree, ...others] = [0, 1, 2].map((third) =>
    treeOf(rows.subarray(third * 10_000 * dims, (third + 1) * 10_000 * dims), dims, 150),
  );
  others.forEach((other) => tree.merge(other));
  expect(tree.size).toBeLessThanOrEqual(150);
  const exact = moments({ dims, coordinates: rows, weights: new Float64Array(30_000).fill(1) });
  moments(tree.coreset()).forEach((value, at) => expect(Math.abs(value / exact[at] - 1)).toBeLessThan(1e-9));
});

test.each([2, 8, 54])('the coreset prices random centres within 5%% at d = %i', (dims) => {
  const rows = mixture(40_000, dims, 10);
  const { coordinates, weights, scatter } = treeOf(rows, dims, 2000, 10).coreset();
  const random = seededRandom('centres');
  for (let trial = 0; trial < 10; trial++) {
    const picks = Array.from({ length: 10 }, () => Math.floor(random() * 40_000));
    const centres = picks.flatMap((row) => [...rows.subarray(row * dims, (row + 1) * dims)]);
    const estimate = sum(
      weights.map(
        (w, at) =>
          w * plainCost(coordinates.subarray(at * dims, (at + 1) * dims), dims, centres) + scatter[at],
      ),
    );
    const ratio = estimate / plainCost(rows, dims, centres);
    expect(ratio).toBeGreaterThan(1 - 1e-9);
    expect(ratio).toBeLessThan(1.05);
  }
});

/** The paper's insertion under a fixed threshold, by brute force. Returns each feature's weight. */
function insertByDefinition(rows, dims, threshold) {
  const features = [];
  const top = [];
  for (let row = 0; row < rows.length / dims; row++) {
    for (let siblings = top, level = 1; ; level++) {
      const gaps = siblings.map((feature) => squaredDistance(rows, row, rows, feature.row, dims));
      const gap = Math.min(...gaps);
      if (gap > threshold / (8 * 2 ** level)) {
        siblings.push((features[features.length] = { row, weight: 1, cost: 0, children: [] }));
        break;
      }
      const nearest = siblings[gaps.indexOf(gap)];
      siblings = nearest.children;
      if (nearest.cost + gap > threshold) continue;
      nearest.weight++;
      nearest.cost += gap;
      break;
    }
  }
  return features.map((feature) => feature.weight);
}

test('the SIMD search finds what brute force finds, with ties, sorted input and groups 1e9 apart', () => {
  const setting = fc.record({
    dims: fc.integer({ min: 1, max: 20 }),
    seed: fc.nat(),
    apart: fc.constantFrom(0, 1e9, 2 ** 150),
    threshold: fc.constantFrom(0, 40, 400, 4000),
    sorted: fc.boolean(),
  });
  const property = ({ dims, seed, apart, threshold, sorted }) => {
    // Whole numbers make ties, and keep both sums exact.
    const rows = mixture(1200, dims, 5, seed).map(
      (value, at) =>
        Math.round(3 * value) +
        (at % dims === 0 ? (sorted ? at / dims : 0) + (at % (2 * dims) ? apart : 0) : 0),
    );
    const empty = new ByteWriter().float(threshold).floats(new Float64Array(0)).finish();
    const tree = CfTree.read(new ByteReader(empty, 'A tree'), { dims, maxSize: 10_000, minSize: 1 });
    tree.insert(rows, 0, 1200);
    expect([...tree.coreset().weights]).toEqual(insertByDefinition(rows, dims, threshold));
    tree.dispose();
  };
  fc.assert(fc.property(setting, property), { seed: 1, numRuns: 40 });
});

test('resolves fine structure in two groups that lie 1e9 apart', () => {
  const random = seededRandom('far');
  const spots = [0, 1, 1e9, 1e9 + 1];
  const rows = Float64Array.from({ length: 40_000 }, (_, at) => spots[at % 4] + 0.01 * gaussian(random));
  const { coordinates, weights } = treeOf(rows, 1, 200).coreset();
  for (const spot of spots)
    expect(sum(weights.filter((_, at) => Math.abs(coordinates[at] - spot) < 0.1))).toBe(10_000);
});

test('a rebuild never leaves fewer features than asked', () => {
  const rows = mixture(300, 200, 1);
  const [bounded, free] = [treeOf(rows.subarray(0, 0), 200, 30, 30), treeOf(rows.subarray(0, 0), 200, 30)];
  const least = [Infinity, Infinity];
  for (let row = 0; row < 300; row++) {
    [bounded, free].forEach((tree, at) => {
      tree.insert(rows, row, row + 1);
      if (row >= 30) least[at] = Math.min(least[at], tree.size);
    });
  }
  expect(least[0]).toBe(30);
  expect(least[1]).toBeLessThan(30);
});

test.each([1e-170, 1e-30, 1e30, 1e99])('values of the order of %d neither hang nor lose weight', (scale) => {
  const tree = treeOf(
    mixture(5000, 3, 4).map((value) => (value * scale) / 30),
    3,
    50,
  );
  expect(sum(tree.coreset().weights)).toBe(5000);
  const copy = CfTree.read(new ByteReader(bytesOf(tree), 'A tree'), { dims: 3, maxSize: 20, minSize: 1 });
  expect(copy.size).toBeLessThanOrEqual(20);
  expect(sum(copy.coreset().weights)).toBe(5000);
  copy.dispose();
});
