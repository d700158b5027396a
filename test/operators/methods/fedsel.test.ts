import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../../operators/core/random.js';
import { automaticShare } from '../../../operators/methods/fedsel/design.js';
import { gradientOf } from '../../../operators/methods/fedsel/gradients.js';
import { fedselMechanism } from '../../../operators/methods/fedsel/mechanism.js';
import {
  epsilonOfSelector,
  rankLaw,
  select,
  selectorFor,
} from '../../../operators/methods/fedsel/selectors.js';
import { coordinatesOf } from '../../../operators/methods/fedsel/sums.js';
import { valueLawFor } from '../../../operators/methods/fedsel/values.js';
import { flipChanceFor, epsilonOfFlip } from '../../../operators/privacy/noise/chances.js';
import { CERTAIN } from '../../../operators/privacy/noise/coins.js';
import { seededCoins } from '../../../operators/privacy/noise/seeded-coins.js';
import { piecewiseLaw } from '../../../operators/privacy/randomisers/piecewise.js';
import { compile } from '../../../topology/pipeline/compile.js';
import { testPipeline } from '../../support/embedded.js';
import { built } from '../../support/local-privacy.js';
import { sum } from '../../support/readings.js';

const SELECTORS = ['sampling', 'exponential', 'encoding'];
const near = (values, digits = 8) => values.map((value) => expect.closeTo(value, digits));
const ranged = (...names) => names.map((name) => ({ name, range: [0, 1] }));

function setUp(options, features = ranged('x', 'y', 'label')) {
  const operator = { method: 'fedsel', epsilon: 2, expectedCount: 600, ...options };
  const { local } = compile(testPipeline({ features, operator }));
  return { local, parameters: local.firstParameters(seededRandom('plan')) };
}

/** The chance of each coordinate when ties are ranked at random. */
function lawOf(selector, scores) {
  const byRank = rankLaw(selector, scores.length);
  return scores.map((own) => {
    const [above, tied] = [(size) => size > Math.abs(own), (size) => size === Math.abs(own)].map(
      (test) => scores.map(Math.abs).filter(test).length,
    );
    return sum(byRank.subarray(above, above + tied)) / tied;
  });
}

describe('a selector', () => {
  test('gives the chances that are worked by hand', () => {
    expect([...rankLaw(selectorFor('exponential', Math.log(8), 4, 1), 4)]).toEqual(
      near([8, 4, 2, 1].map((n) => n / 15)),
    );
    expect([...rankLaw(selectorFor('sampling', Math.log(3), 4, 1), 4)]).toEqual(
      near([1 / 2, 1 / 6, 1 / 6, 1 / 6]),
    );
    const uncalibrated = { kind: 'encoding', top: 1, flip: CERTAIN / 4 };
    expect([...rankLaw(uncalibrated, 2)]).toEqual(near([21 / 32, 5 / 32]));
    expect(Math.exp(epsilonOfSelector(uncalibrated, 2))).toBeCloseTo(4.2, 10);
  });

  test.each([
    [4, 1, 1.268878, 0.788341],
    [10, 1, 1.173043, 0.858632],
    [100, 10, 1.015024, 0.985277],
  ])(
    'by encoding, of %d with %d favoured, would overspend unless calibrated',
    (count, top, spent, calibrated) => {
      expect(epsilonOfSelector({ kind: 'encoding', top, flip: flipChanceFor(1) }, count)).toBeCloseTo(
        spent,
        5,
      );
      expect(epsilonOfFlip(selectorFor('encoding', 1, count, top).flip)).toBeCloseTo(calibrated, 5);
    },
  );

  test('by encoding has the law that every pattern of flips adds up to', () => {
    const selector = selectorFor('encoding', 0.7, 6, 2);
    const law = Array(6).fill(0);
    for (let bits = 1; bits < 64; bits++) {
      const set = law.map((_, rank) => (bits >> rank) & 1);
      const chance = set.reduce(
        (p, bit, rank) =>
          (p * (bit === Number(rank < 2) ? CERTAIN - selector.flip : selector.flip)) / CERTAIN,
        1,
      );
      set.forEach((bit, rank) => (law[rank] += (bit * chance) / sum(set)));
    }
    expect([...rankLaw(selector, 6)]).toEqual(near(law, 12));
  });

  test.each(SELECTORS)('by %s spends its epsilon and no more on any two gradients, ties included', (kind) => {
    for (const [epsilon, top] of [
      [0.001, 1],
      [1, 1],
      [1, 3],
      [9, 2],
    ]) {
      const selector = selectorFor(kind, epsilon, 4, top);
      const laws = Array.from({ length: 256 }, (_, code) =>
        lawOf(
          selector,
          [0, 2, 4, 6].map((shift) => [0, 1, -1, 2][(code >> shift) & 3]),
        ),
      );
      const chances = laws.map(([first]) => first);
      const worst = Math.log(Math.max(...chances) / Math.min(...chances));
      expect(worst).toBeLessThanOrEqual(epsilon);
      expect([worst, epsilon]).toEqual(near(Array(2).fill(epsilonOfSelector(selector, 4)), 4));
    }
  });

  test.each(SELECTORS)('by %s draws from its law, with ties ranked at random', (kind) => {
    const [selector, scores, coins, draws] = [
      selectorFor(kind, 2, 5, 2),
      [0, -3, 1, 0, -1],
      seededCoins(kind),
      40_000,
    ];
    const counts = Array(6).fill(0);
    for (let draw = 0; draw < draws; draw++) counts[select(selector, Float64Array.from(scores), coins)]++;
    const law = lawOf(selector, scores);
    [...law, 1 - sum(law)].forEach((chance, at) =>
      expect(Math.abs(counts[at] - draws * chance)).toBeLessThan(
        4 * Math.sqrt(Math.abs(draws * chance)) + 1e-6,
      ),
    );
  });
});

test('the automatic split gives the value what it needs first', () => {
  expect([0.5, 1, 2].map((epsilon) => automaticShare(epsilon, 100, 600))).toEqual(near([0, 0.1239, 0.2], 4));
  expect(setUp({ selectionShare: 'auto', expectedCount: 1, epsilon: 1 }).parameters.selector).toEqual({
    kind: 'uniform',
  });
  expect(epsilonOfSelector(setUp({ selectionShare: 'auto' }).parameters.selector, 3)).toBeCloseTo(0.4, 6);
});

test('gradients are as worked by hand', () => {
  const [shape, point] = [{ widths: [1, 2, 3], label: 1 }, Float64Array.of(0.75, 0.25, 0.5)];
  const gradient = (kind, weights) => [...gradientOf({ kind, ...shape }, weights, point).values];
  expect(gradient('logistic', [0, 9, Math.log(3), 9, 0])).toEqual(near([0.375, 0, 0.75, 0, 0.75]));
  expect(gradient('svm', [0, 0, -0.9, 0, 0])).toEqual(near([0.5, 0, 1, 0, 1]));
  expect(gradient('svm', [0, 0, -1, 0, 0])).toEqual(near([0, 0, 0, 0, 0]));
  const { values, scores } = gradientOf(
    { kind: 'kmeans', k: 2, dims: 2 },
    [-1, 0, 0.5, 0],
    Float64Array.of(0.75, 0.25),
  );
  expect([...values, ...scores]).toEqual(near([0, 0, 0, 0.5, 0, 0, 1, 1]));
});

describe.each(['piecewise', 'one-bit', 'hybrid'])('a %s value', (mechanism) => {
  test('with any selector costs a whole epsilon, by the worst ratio of its law', () => {
    for (const selector of [...SELECTORS, 'flat']) {
      for (const epsilon of [0.01, 0.6, 2, 8]) {
        const { parameters } = setUp({ mechanism, selector, epsilon });
        const ratios = parameters.value.shapes.flatMap((shape) => {
          const [low, high] = [0, 1].map((end) => piecewiseLaw(shape, end));
          return [...low.map((chance, cell) => chance / high[cell])];
        });
        const ranks = rankLaw(parameters.selector, 3);
        const worst = Math.log((Math.max(...ratios) * Math.max(...ranks)) / Math.min(...ranks));
        expect(fedselMechanism(parameters).epsilon).toBeCloseTo(worst, 9);
        expect(worst).toBeLessThanOrEqual(epsilon);
        expect(worst).toBeCloseTo(epsilon, 4);
      }
      expect(fedselMechanism(setUp({ mechanism, selector, epsilon: 64 }).parameters).epsilon).toBeLessThan(
        64,
      );
    }
  });

  test('gives the flat baseline an unbiased gradient, whose 95% intervals cover it', () => {
    const { local, parameters } = setUp({ mechanism, selector: 'flat', clip: 0.5 });
    const [randomiser, coins] = [
      built('operators/methods/fedsel/mechanism.js').fedselMechanism(parameters),
      seededCoins(mechanism),
    ];
    const [point, truth] = [Float64Array.of(0.9, 0.3, 1), [-0.4, 0.2, -0.5]];
    const misses = Array.from({ length: 300 }, () => {
      const summary = local.open(parameters);
      for (let device = 0; device < 200; device++) summary.add(randomiser.randomise(point, coins));
      return coordinatesOf(summary).map(
        ({ gradient, standardError }, at) => (gradient - truth[at]) / standardError,
      );
    }).flat();
    expect(Math.abs(sum(misses) / misses.length)).toBeLessThan(0.12);
    const covered = misses.filter((miss) => Math.abs(miss) < 1.96).length / misses.length;
    expect(covered).toBeGreaterThan(0.93);
    expect(covered).toBeLessThan(0.97);
  });
});

test('the hybrid is one bit alone at a small epsilon, and otherwise with the chance exp(-epsilon / 2)', () => {
  expect(valueLawFor('hybrid', 0.61)).toEqual(valueLawFor('one-bit', 0.61));
  const { shapes, secondChance } = valueLawFor('hybrid', 2);
  expect([shapes[1].cells, secondChance / CERTAIN]).toEqual(near([2, Math.exp(-1)]));
});

test('a residual gathers what was not sent, and momentum adds its old part again', () => {
  const { local, parameters } = setUp({
    epsilon: 40,
    selectionShare: 0.5,
    residual: true,
    momentum: 0.5,
    clip: 2,
  });
  const [unsent, summary] = [Float64Array.of(-0.6, 0.1, 0.3), local.open(parameters)];
  // The gradient is (-0.4, 0.2, -0.5).
  summary.add(
    fedselMechanism(parameters).residual.randomise(unsent, Float64Array.of(0.9, 0.3, 1), seededCoins('one')),
  );
  expect([...unsent]).toEqual(near([0, 0.3, -0.2]));
  expect(coordinatesOf(summary).map(({ gradient }) => gradient)).toEqual(near([-1.3, 0, 0], 2));
});

test('a report that names no coordinate counts, but only where the selector can send one', () => {
  const none = Uint8Array.of(3, 0, 0, 0);
  const summaries = ['encoding', 'sampling'].map((selector) => {
    const { local, parameters } = setUp({ selector });
    return local.open(parameters);
  });
  expect(summaries.map((summary) => summary.add(none))).toEqual([true, false]);
  expect([summaries[0].count, sum(summaries[0].sums)]).toEqual([1, 0]);
  expect([Uint8Array.of(4, 0, 0, 0), Uint8Array.of(0, 0, 0, 4)].map((bad) => summaries[0].add(bad))).toEqual([
    false,
    false,
  ]);
});

test('a device refuses a plan whose parts do not fit', () => {
  const { parameters } = setUp({});
  const { model, selector, value } = parameters;
  for (const wrong of [
    { weights: [0, 0] },
    { weights: [0, 0, 1e300] },
    { selector: { ...selector, top: 3 } },
    { selector: { ...selector, miss: 0 } },
    { model: { ...model, label: 3 } },
    { value: { ...value, shapes: [{ ...value.shapes[0], cells: 65_536 }] } },
  ])
    expect(() => fedselMechanism({ ...parameters, ...wrong })).toThrow(/not valid/);
  // A selector that favours the smallest coordinates reveals as much.
  expect(
    fedselMechanism({ ...parameters, selector: { ...selector, miss: CERTAIN - 1 } }).epsilon,
  ).toBeGreaterThan(20);
});

test.each([
  [{ k: 3 }, undefined, /operator.k needs model: kmeans/],
  [{ label: 'z' }, undefined, /"z", which is not among the features/],
  [{}, ranged('x'), /at least one to predict it from/],
  [{}, ['x', 'y'], /feature 1 has no range/],
  [{}, [...ranged('x'), { name: 'y', categories: ['a', 'b', 'c'] }], /3 categories.*other: rest/],
  [{ momentum: 0.5 }, undefined, /needs residual: true/],
  [{ selector: 'flat', selectionShare: 0.2 }, undefined, /no effect with selector: flat/],
  [{ model: 'kmeans' }, undefined, /needs operator.k/],
  [{ model: 'kmeans', k: 2, residual: true }, undefined, /residual has no effect/],
  [{ model: 'kmeans', k: 2, selector: 'flat' }, undefined, /needs selector: sampling/],
  [{ model: 'kmeans', k: 2, start: [[0, 0, 0]] }, undefined, /must list 2 centroids/],
  [{ model: 'kmeans', k: 2 }, [{ name: 'y', categories: ['a', 'b'] }], /needs numbers/],
  [{ model: 'kmeans', k: 700 }, undefined, /2100 weights, and the limit is 2048/],
])('%j on %j is refused, with the way out', (options, features, message) => {
  expect(() => setUp(options, features)).toThrow(message);
});
