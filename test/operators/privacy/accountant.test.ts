import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../../operators/core/random.js';
import { asymptoticEstimate } from '../../../operators/privacy/accountant/asymptotic.js';
import { coverOf, deltaAt, shuffledEpsilon } from '../../../operators/privacy/accountant/clones.js';
import { largestLocalEpsilon, smallestCrowd } from '../../../operators/privacy/accountant/planner.js';
import { tierEpsilons } from '../../../tools/reference/shuffle-bounds.js';
import { built } from '../../support/local-privacy.js';

const { responseLowerBound } = built('operators/privacy/accountant/response-bounds.js');
const { blanketEpsilon } = built('tools/reference/shuffle-bounds.js');
const { addGuarantees, composedEpsilon } = built('operators/privacy/accountant/composition.js');

const crowd = (devices, localEpsilon, randomiser = 'any') => ({ devices, localEpsilon, randomiser });
const expectWithin = (found, wanted, tolerance) =>
  found.forEach((value, at) =>
    expect(Math.abs(value - wanted[at]), `${value} for ${wanted[at]}`).toBeLessThan(tolerance),
  );
const bounds = (devices, epsilon, delta) => [
  ...[2, 3].map((symbols) => responseLowerBound(crowd(devices, epsilon), symbols, delta)),
  ...['rr', 'any'].map((kind) => shuffledEpsilon(crowd(devices, epsilon, kind), delta)),
];

describe('one window', () => {
  test.each([
    [100, 1, 1e-6, [0.4837, 0.4401, 0.5161, 0.6437, 1.1714]],
    [1000, 0.5, 1e-4, [0.0343, 0.0319, 0.0385, 0.0437, 0.193]],
    [1000, 2, 1e-6, [0.3233, 0.372, 0.3971, 0.5455, 0.5237]],
    [1000, 4, 1e-6, [1.691, 1.7969, 1.8529, 3.99, 1.4494]],
    [1e4, 1, 1e-6, [0.0357, 0.038, 0.0432, 0.053, 0.0989]],
    [1e4, 4, 1e-6, [0.3146, 0.4066, 0.4108, 0.6009, 0.4201]],
    [1e4, 6, 1e-6, [1.3111, 1.4682, 1.4724, 5.721, 1.2193]],
    [1e5, 6, 1e-6, [0.2677, 0.3565, 0.357, 0.5242, 0.3543]],
    [1e6, 4, 1e-8, [0.032, 0.0447, 0.0451, 0.0642, 0.0468]],
  ])('matches the reference for %d devices at epsilon %d', (devices, epsilon, delta, wanted) => {
    const estimate = asymptoticEstimate([crowd(devices, epsilon)], delta).epsilon;
    expectWithin([...bounds(devices, epsilon, delta), estimate], wanted, 1e-4);
  });

  test('gives the deltas that can be worked out by hand', () => {
    const deltas = (kind) =>
      [1, 2, 3].map((n) => deltaAt(coverOf(crowd(n, Math.log(3), kind), 1e-6), Math.LN2));
    expectWithin(deltas('rr'), [1 / 4, 3 / 16, 9 / 64], 1e-12);
    expectWithin(deltas('any'), [1 / 4, 5 / 24, 25 / 144], 1e-12);
  });

  test.each([0.1, 1, 3, 8, 40])(
    'keeps its bounds in order, and falling with the crowd, at epsilon %d',
    (epsilon) => {
      let before = [epsilon, epsilon];
      for (const devices of [1, 2, 10, 300, 5000]) {
        const [binary, ternary, strong, clones] = bounds(devices, epsilon, 1e-6);
        expect(Math.max(binary, ternary)).toBeLessThanOrEqual(strong + 1e-6);
        expect(strong).toBeLessThanOrEqual(Math.min(clones, before[0]) + 1e-6);
        expect(clones).toBeLessThanOrEqual(before[1] + 1e-6);
        before = [strong, clones];
      }
    },
  );

  test.each([
    [10, 0.38049],
    [64, 0.27032],
  ])('has a blanket bound that is tight for %d symbols', (symbols, wanted) => {
    const blanket = blanketEpsilon(crowd(1e4, 4), symbols, 1e-6);
    expectWithin([blanket, blanket], [wanted, responseLowerBound(crowd(1e4, 4), symbols, 1e-6)], 1e-5);
  });

  test('plans for a target', () => {
    const target = { epsilon: 1, delta: 1e-6 };
    const kinds = ['any', 'rr'];
    expectWithin(
      kinds.map((randomiser) => largestLocalEpsilon({ devices: 1e4, randomiser }, target)),
      [4.797, 5.47],
      1e-3,
    );
    expect(kinds.map((randomiser) => smallestCrowd({ localEpsilon: 4, randomiser }, target))).toEqual([
      4330, 2203,
    ]);
    expect(smallestCrowd({ localEpsilon: 30, randomiser: 'any' }, target)).toBeUndefined();
  });

  test.each([
    [0, 1, 1e-6],
    [1.5, 1, 1e-6],
    [10, NaN, 1e-6],
    [10, Infinity, 1e-6],
    [10, 1, 0],
    [10, 1, 1],
  ])('refuses %d devices at epsilon %d and delta %d', (devices, epsilon, delta) => {
    expect(() => shuffledEpsilon(crowd(devices, epsilon), delta)).toThrow(/must be/);
  });
});

describe('mixed budgets', () => {
  test('match the reference', () => {
    const tiers = [crowd(5400, 0.1), crowd(3700, 0.5), crowd(900, 1)];
    expectWithin(tierEpsilons(tiers, 1e-6, { unmarkedSymbols: 2 }), [0.00299, 0.01709, 0.03396], 1e-5);
    expectWithin(tierEpsilons(tiers, 1e-6, { randomiser: 'any' }), [0.00404, 0.03491, 0.19305], 1e-5);
    expect(asymptoticEstimate(tiers, 1e-6)).toEqual({
      mu: expect.closeTo(0.021812, 6),
      epsilon: expect.closeTo(0.0779, 4),
    });
  });

  test('cover the exact loss of small crowds', () => {
    const random = seededRandom('tiers');
    for (let trial = 0; trial < 100; trial++) {
      const symbols = 2 + (trial % 3);
      const tiers = Array.from({ length: 6 }, () => crowd(1, 0.1 + 2 * random()));
      const held = tiers.map(() => Math.floor(random() * symbols));
      const histograms = (target) =>
        tiers.reduce(
          (law, { localEpsilon }, device) => {
            const next = new Map();
            for (const [counts, mass] of law) {
              for (let said = 0; said < symbols; said++) {
                const weight = said === (device === 0 ? target : held[device]) ? Math.exp(localEpsilon) : 1;
                const key = counts + 10 ** said;
                next.set(
                  key,
                  (next.get(key) ?? 0) + (mass * weight) / (Math.exp(localEpsilon) + symbols - 1),
                );
              }
            }
            return next;
          },
          new Map([[0, 1]]),
        );
      const [epsilon] = tierEpsilons(tiers, 0.02, { unmarkedSymbols: symbols });
      const [p, q] = [histograms(0), histograms(1)];
      const delta = [...p].reduce(
        (sum, [key, mass]) => sum + Math.max(0, mass - Math.exp(epsilon) * q.get(key)),
        0,
      );
      expect(delta).toBeLessThanOrEqual(0.02);
    }
  });
});

describe('many windows', () => {
  test('cost less by their loss distribution than by addition', () => {
    const each = { epsilon: shuffledEpsilon(crowd(1e4, 4, 'rr'), 1e-6 / 24), delta: 1e-6 / 24 };
    expect(new Array(24).fill(each).reduce(addGuarantees)).toEqual({
      epsilon: expect.closeTo(11.62, 2),
      delta: expect.closeTo(1e-6, 12),
    });
    expect(composedEpsilon(crowd(1e4, 4, 'rr'), 24, 1e-6)).toBeCloseTo(2.25, 2);
  });

  test('of a lone device cost what repeated randomised response does, and no less', () => {
    const [windows, local] = [21, 0.5];
    const lie = 1 / (1 + Math.exp(local));
    const exactDelta = (epsilon) => {
      let sum = 0;
      for (let lies = 0, mass = (1 - lie) ** windows; lies <= windows; lies++) {
        sum += mass * Math.max(0, 1 - Math.exp(epsilon - (windows - 2 * lies) * local));
        mass *= ((windows - lies) / (lies + 1)) * (lie / (1 - lie));
      }
      return sum;
    };
    const epsilon = composedEpsilon(crowd(1, local), windows, 1e-3);
    expect(exactDelta(epsilon)).toBeLessThanOrEqual(1e-3);
    expect(exactDelta(epsilon - 0.005)).toBeGreaterThan(1e-3);
  });
});
