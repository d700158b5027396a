import fc from 'fast-check';
import { expect, test } from 'vitest';
import { denseChannel, productChannel } from '../../../operators/privacy/estimators/channel.js';
import { fitShares } from '../../../operators/privacy/estimators/deconvolve.js';
import { projectOntoSimplex } from '../../../operators/privacy/numerics/simplex.js';

const vector = (...values: number[]) => Float64Array.from(values);
const near = (values: ArrayLike<number>, digits = 9) =>
  Array.from(values, (value) => expect.closeTo(value, digits) as number);

const FIRST = [vector(0.7, 0.2, 0.1), vector(0.1, 0.3, 0.6)];
const SECOND = [vector(0.8, 0.2), vector(0.5, 0.5), vector(0.1, 0.9), vector(0.3, 0.7)];

test('a product of channels equals its matrix written out', () => {
  const factors = [FIRST, SECOND, FIRST];
  const whole = denseChannel(
    factors.reduce((left, right) =>
      left.flatMap((a) => right.map((b) => vector(...[...a].flatMap((x) => [...b].map((y) => x * y))))),
    ),
  );
  const product = productChannel(factors.map(denseChannel));
  for (const [way, from, to] of [
    ['forward', 16, 18],
    ['backward', 18, 16],
  ] as const) {
    const source = Float64Array.from({ length: from }, (_, at) => Math.sin(at + 1));
    const [expected, actual] = [new Float64Array(to), new Float64Array(to)];
    whole[way](source, expected);
    product[way](source, actual);
    expect([...actual]).toEqual(near(expected));
  }
});

test('the fit finds the shares behind exact counts, and says what stopped it', () => {
  const [channel, observed] = [denseChannel(FIRST), vector(250, 275, 475)];
  const fit = fitShares(channel, observed, { maxRounds: 5000, tolerance: 1e-12 });
  expect([...fit.shares]).toEqual(near([0.25, 0.75]));
  expect(fit.isSettled).toBe(true);
  expect(fitShares(channel, observed, { maxRounds: 3, tolerance: 1e-12 })).toMatchObject({
    rounds: 3,
    isSettled: false,
  });
  expect([...fitShares(channel, observed, { maxRounds: 5000, start: vector(1, 0) }).shares]).toEqual([1, 0]);
});

test('no round lowers the likelihood', () => {
  const [channel, observed, chances] = [denseChannel(FIRST), vector(900, 10, 90), new Float64Array(3)];
  const likelihoods = Array.from({ length: 12 }, (_, maxRounds) => {
    channel.forward(fitShares(channel, observed, { maxRounds }).shares, chances);
    return observed.reduce((sum, count, at) => sum + count * Math.log(chances[at]), 0);
  });
  expect(likelihoods).toEqual(likelihoods.toSorted((a, b) => a - b));
  expect(likelihoods[11]).toBeGreaterThan(likelihoods[0]);
});

test('the projection adds up, and no corner of the simplex leads nearer', () => {
  expect([...projectOntoSimplex(vector(-0.125, 0.125, 1))]).toEqual(near([0, 1 / 16, 15 / 16]));
  const values = fc.float64Array({ min: -5, max: 5, noNaN: true, minLength: 1, maxLength: 12 });
  fc.assert(
    fc.property(values, fc.constantFrom(1, 40), (given, total) => {
      const shares = projectOntoSimplex(given, total);
      expect(Math.min(...shares)).toBeGreaterThanOrEqual(0);
      expect(shares.reduce((sum, share) => sum + share, 0)).toBeCloseTo(total, 9);
      const level = shares.reduce((sum, share, at) => sum + (share / total) * (given[at] - share), 0);
      given.forEach((value, at) => expect(value - shares[at]).toBeLessThanOrEqual(level + 1e-9));
    }),
    { seed: 1 },
  );
});
