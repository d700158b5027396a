import { expect, test } from 'vitest';
import { built } from '../../support/local-privacy.js';

const { chooseByScore, discreteGaussian, discreteLaplace } = built('operators/privacy/noise/exact-noise.js');
const { epsilonOfRho, rhoWithin } = built('operators/privacy/accountant/concentrated.js');
const { curatorWith } = built('operators/privacy/central/curator.js');
const { seededCoins } = built('operators/privacy/noise/seeded-coins.js');

const DRAWS = 100_000;
const sample = (draw, length = DRAWS) => Float64Array.from({ length }, draw);
const meanOf = (values, of) => values.reduce((sum, value) => sum + of(value), 0) / values.length;

/** Every value's share is within five standard errors of its chance. */
function expectLaw(draws, values, weightOf) {
  const total = values.reduce((sum, value) => sum + weightOf(value), 0);
  for (const value of values) {
    const chance = weightOf(value) / total;
    const miss = Math.abs(meanOf(draws, (drawn) => Number(drawn === value)) - chance);
    expect(miss, `at ${value}`).toBeLessThan(5 * Math.sqrt(chance / draws.length) + 2 / draws.length);
  }
}
const AROUND_ZERO = Array.from({ length: 61 }, (_, at) => at - 30);

test('noise of scale 1 has the known chance of zero and variance', () => {
  const laplace = sample(discreteLaplace(1, seededCoins('laplace')));
  expect(meanOf(laplace, (value) => Number(value === 0))).toBeCloseTo(0.46212, 2);
  expect(meanOf(laplace, (value) => value * value)).toBeCloseTo(1.84135, 1);
  const gaussian = sample(discreteGaussian(1, seededCoins('gaussian')));
  expect(meanOf(gaussian, (value) => Number(value === 0))).toBeCloseTo(0.39894, 2);
});

test.each([0.3, 2.7])('noise of scale %d follows its law value by value', (scale) => {
  const coins = seededCoins(`law ${scale}`);
  expectLaw(sample(discreteLaplace(scale, coins), 40_000), AROUND_ZERO, (y) =>
    Math.exp(-Math.abs(y) / scale),
  );
  expectLaw(sample(discreteGaussian(scale, coins), 40_000), AROUND_ZERO, (y) =>
    Math.exp(-((y / scale) ** 2) / 2),
  );
});

test.each([1e6, 1e12])('noise of scale %d has its variance, and random low bits', (scale) => {
  const coins = seededCoins(`wide ${scale}`);
  for (const [sampler, variance] of [
    [discreteLaplace, 2],
    [discreteGaussian, 1],
  ]) {
    const draws = sample(sampler(scale, coins), 20_000);
    expect(draws.every(Number.isSafeInteger)).toBe(true);
    expect(meanOf(draws, (value) => (value / scale) ** 2) / variance).toBeCloseTo(1, 1);
    expectLaw(
      draws.map((value) => Math.abs(value) % 4),
      [0, 1, 2, 3],
      () => 1,
    );
  }
});

test('a choice follows the exponential law', () => {
  const [scores, coins] = [Float64Array.of(-3, 0, 4, 5, -1e12), seededCoins('choice')];
  const draws = sample(() => chooseByScore(scores, 0.45, coins), 30_000);
  expectLaw(draws, [...scores.keys()], (index) => Math.exp(0.45 * scores[index]));
});

test('the curator adds neither less nor more noise than a query pays for', () => {
  const curator = curatorWith(seededCoins('curator'));
  const query = { name: 'zeros', exact: new Float64Array(40_000), sensitivity: 30 };
  const varianceOf = (price) => meanOf(curator({ ...query, ...price }), (value) => value * value);
  expect(varianceOf({ kind: 'laplace', epsilon: 0.5 }) / (2 * 60 ** 2)).toBeCloseTo(1, 1);
  expect(varianceOf({ kind: 'gaussian', rho: 0.02 }) / 150 ** 2).toBeCloseTo(1, 1);
  const exact = query.exact.map((_, at) => 30 * (at % 2));
  const choices = curator({ ...query, exact, kind: 'choice', options: 2, rho: 1 / 8 });
  expectLaw(choices, [0, 1], Math.exp);
  expect(() => curator({ ...query, exact: Float64Array.of(0.5), kind: 'laplace', epsilon: 1 })).toThrow(
    /integers/,
  );
});

test('rho and epsilon convert as the formula says, and never in our favour', () => {
  expect(rhoWithin(1, 1e-6)).toBeCloseTo(0.024356, 6);
  expect(rhoWithin(1, 5e-7)).toBeCloseTo(0.022937, 6);
  expect(epsilonOfRho(24 * 0.024356, 1e-6)).toBeCloseTo(5.705, 3);
  for (const epsilon of [0.001, 1, 64]) {
    for (const delta of [1e-30, 0.01]) {
      expect(epsilonOfRho(rhoWithin(epsilon, delta), delta)).toBeLessThanOrEqual(epsilon);
      expect(epsilonOfRho(1.001 * rhoWithin(epsilon, delta), delta)).toBeGreaterThan(epsilon);
    }
  }
});
