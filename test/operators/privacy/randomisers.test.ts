import { describe, expect, test } from 'vitest';
import { capMean, estimateVectorSums } from '../../../operators/methods/ldp-kmeans/decoders/cell-sums.js';
import {
  blanketShare,
  noiseVariance,
  perturbationLaw,
} from '../../../operators/methods/ldp-kmeans/metric-law.js';
import { anchorOfCell } from '../../../operators/methods/ldp-kmeans/randomisers/cell-sums.js';
import { flipChanceFor } from '../../../operators/privacy/noise/chances.js';
import { CERTAIN, Coins } from '../../../operators/privacy/noise/coins.js';
import { hadamardSign } from '../../../operators/privacy/numerics/hadamard.js';
import { normalCutoff, normalTail } from '../../../operators/privacy/numerics/special-functions.js';
import { estimateShares } from '../../../operators/privacy/randomisers/unary-encoding.js';
import { built, parametersFor, VARIANTS } from '../../support/local-privacy.js';

const { localKMeans } = built('tools/simulation/local-simulation.js');
const { seededCoins } = built('operators/privacy/noise/seeded-coins.js');
const { ldpKMeansMechanism } = built('operators/methods/ldp-kmeans/mechanism.js');
const { pointOfReport } = built('operators/methods/ldp-kmeans/decoders/metric-plain.js');

/** How often each value of `classify` comes up among the reports of `point`. */
function frequencies(parameters, point, trials, classify) {
  const [randomiser, coins, found] = [ldpKMeansMechanism(parameters), seededCoins(String(point)), new Map()];
  const reading = Float64Array.from(point);
  for (let trial = 0; trial < trials; trial++) {
    const key = classify(randomiser.randomise(reading, coins));
    found.set(key, (found.get(key) ?? 0) + 1 / trials);
  }
  return found;
}
const expectChance = (found, chance, trials) =>
  expect(Math.abs((found ?? 0) - chance)).toBeLessThan(4.5 * Math.sqrt((chance * (1 - chance)) / trials));
const coinsOf = (...words) => new Coins((buffer) => buffer.set(words));

describe('coins', () => {
  test('come up for exactly the words below their chance', () => {
    const coins = coinsOf(0, 6, 7, CERTAIN - 1);
    expect([7, 7, 7, CERTAIN - 1].map((chance) => coins.toss(chance))).toEqual([true, true, false, false]);
  });

  test('toss 32 at once as they would one by one', () => {
    const source = seededCoins('lanes');
    for (const chance of [1, 0x12345678, 2 ** 31 - 1]) {
      const lanes = Array.from({ length: 32 }, (_, lane) => (lane < 3 ? chance + lane - 1 : source.word()));
      const planes = lanes.map((_, plane) =>
        lanes.reduce((word, value, lane) => word | (((value >>> (31 - plane)) & 1) << lane), 0),
      );
      expect(coinsOf(...planes).toss32(chance)).toBe(
        lanes.reduce((word, value, lane) => word | (Number(value < chance) << lane), 0),
      );
    }
  });

  test('skip the words that would bias a choice, and never give 0 or 1', () => {
    expect(coinsOf(CERTAIN - 1, 5).below(3)).toBe(2);
    expect(coinsOf(0, 0).uniform()).toBeGreaterThan(0);
    expect(coinsOf(CERTAIN - 1, CERTAIN - 1).uniform()).toBeLessThan(1);
  });

  test('have a normal law to go by that is good to 12 digits', () => {
    expect(normalCutoff(0.025)).toBeCloseTo(1.959963984540054, 12);
    expect(normalCutoff(0.25)).toBeCloseTo(0.6744897501960817, 12);
    expect(normalTail(8) / 6.220960574271784e-16).toBeCloseTo(1, 11);
  });
});

describe('the worst likelihood ratio', () => {
  /** Of all reports of `cells` bits, between cells 0 and 1. */
  function unaryRatio(flip, cells = 3) {
    const weight = (bits, own) =>
      [...Array(cells).keys()].reduce(
        (all, cell) => all * (cell === own ? CERTAIN / 2 : (bits >> cell) & 1 ? flip : CERTAIN - flip),
        1,
      );
    return Math.max(...Array.from({ length: 2 ** cells }, (_, bits) => weight(bits, 0) / weight(bits, 1)));
  }
  const ratios = {
    grid: ({ flip }) => unaryRatio(flip),
    'cell-sums': ({ flip, signalChance, columnBits, capParts }) => {
      const elsewhere = (CERTAIN - signalChance) / 2 ** columnBits;
      return Math.max(unaryRatio(flip), (elsewhere + (signalChance * 32) / capParts) / elsewhere);
    },
    tree: ({ countFlip, vectorFlip }) =>
      ((CERTAIN - countFlip) * (CERTAIN - vectorFlip)) / (countFlip * vectorFlip),
    metric: ({ rate, dims, reachSteps, unitSteps }) => {
      const density = (distance) => Math.exp(-rate * Math.min(distance, reachSteps / unitSteps));
      return density(0) / density(Math.sqrt(dims));
    },
  };

  test.each(VARIANTS)(
    'with %d features and %j is what is published, and within the budget',
    (dims, options) => {
      const ratioOf = ratios[Object.keys(ratios).findLast((name) => options.algorithm.includes(name))];
      for (const epsilon of [0.01, 0.5, 1, Math.log(3), 4, 8, 16, 30, 64]) {
        if (options.algorithm.startsWith('metric') && epsilon < 1) continue;
        const parameters = parametersFor(dims, { ...options, epsilon });
        const published = ldpKMeansMechanism(parameters).epsilon;
        expect(Math.log(ratioOf(parameters))).toBeLessThanOrEqual(published * (1 + 1e-13));
        expect(Math.log(ratioOf(parameters))).toBeGreaterThan(published - 1e-6);
        expect(published).toBeLessThanOrEqual(epsilon);
        if (epsilon <= 8) expect(published).toBeGreaterThan(epsilon - 1e-5);
      }
    },
  );

  test('of the grid comes from the law that it really samples', () => {
    const parameters = { algorithm: 'grid', dims: 1, slices: 3, flip: CERTAIN / 4 };
    const found = frequencies(parameters, [0.5], 40_000, ([byte]) => byte);
    expect(found.size).toBe(8);
    for (const [byte, share] of found)
      expectChance(share, 0.5 * (byte & 1 ? 0.25 : 0.75) * (byte & 4 ? 0.25 : 0.75), 40_000);
  });

  test.each(['net-tree', 'lsh-tree'])(
    'of the %s is reached by the signs that it really sends',
    (algorithm) => {
      const flips = { countFlip: CERTAIN / 4, vectorFlip: CERTAIN / 8 };
      const parameters = { ...parametersFor(1, { algorithm }), ...flips, levels: 1 };
      // The two readings differ most in the count's row 1 and the vector's row 0.
      const signs = ([, countRow, , isPlus, vectorRow, , vector]) =>
        countRow === 1 && vectorRow === 0 ? `${isPlus} ${vector}` : '';
      const [low, high] = [0, 1].map((x) => frequencies(parameters, [x], 60_000, signs));
      const [likeliest] = [...low].filter(([key]) => key).sort((a, b) => b[1] - a[1])[0];
      expectChance(low.get(likeliest), (0.25 * 3 * 7) / 32, 60_000);
      expectChance(high.get(likeliest), 0.25 / 32, 60_000);
      expect(ldpKMeansMechanism(parameters).epsilon).toBeCloseTo(Math.log(21), 12);
    },
  );

  test('of cell sums is reached in the cap of the own column', () => {
    const parameters = {
      ...parametersFor(2, { algorithm: 'cell-sums' }),
      countChance: 0,
      capParts: 8,
      columnBits: 2,
    };
    const lift = Math.expm1(4) / 4;
    parameters.signalChance = Math.floor((CERTAIN * lift) / (4 + lift));
    const inCap = ([, slot, , x]) => slot === 1 && (x << 24) >> 24 > 16;
    // Rounding moves the cap's edge from 16.19 / 24 to 16.5 / 24.
    const base = (normalTail(16.5 / 24) * (1 - parameters.signalChance / CERTAIN)) / 4;
    expectChance(frequencies(parameters, [1, 0.25], 100_000, inCap).get(true), base * Math.exp(4), 100_000);
    expectChance(frequencies(parameters, [0, 0.25], 100_000, inCap).get(true), base, 100_000);
  });
});

function vectorChoice(epsilon) {
  const { columnBits, capParts, signalChance } = parametersFor(10, { epsilon });
  return { columnBits, capParts, signalChance };
}

describe('the oracles', () => {
  test('estimate a share from bit sums', () => {
    expect(estimateShares(Float64Array.of(4), 8, flipChanceFor(Math.log(3))).shares[0]).toBeCloseTo(1, 8);
  });

  test('size the grid for the crowd', () => {
    expect([2, 3, 5].map((dims) => parametersFor(dims).slices)).toEqual([34, 13, 5]);
  });

  test.each([
    [1, 1, 3 / 8, 0.391859, 1.011187],
    [4, 8, 1 / 4, 0.62616, 1.271106],
    [8, 32, 1 / 32, 0.744253, 2.252211],
  ])('choose columns and a cap at epsilon %d', (epsilon, ...wanted) => {
    const { columnBits, capParts, signalChance } = vectorChoice(epsilon);
    expect([2 ** columnBits, capParts / 32, signalChance / CERTAIN, capMean(capParts)]).toEqual(
      wanted.map((value) => expect.closeTo(value, 5.9)),
    );
  });

  test('decode two vector reports as worked by hand', () => {
    const parameters = {
      ...parametersFor(1, { algorithm: 'cell-sums' }),
      columnBits: 0,
      capParts: 16,
      signalChance: CERTAIN / 2,
    };
    const summary = localKMeans(1, {}).open(parameters);
    summary.add(Uint8Array.of(1, 0, 0, 24));
    summary.add(Uint8Array.of(1, 1, 0, 12));
    const { at } = estimateVectorSums(parameters, summary.sums);
    expect([at(0).sum[0], at(1).sum[0]]).toEqual([expect.closeTo(1.879971, 6), expect.closeTo(0.626657, 6)]);
  });

  test('put a full-length vector in its own column and signed cap', () => {
    const parameters = { ...parametersFor(10), countChance: 0 };
    const cell = 0b1011010101;
    const { origin, radius } = anchorOfCell(parameters, cell);
    const point = origin.map((value, axis) => (axis === 0 ? value + radius : value));
    const inCap = ([, low, high, x]) =>
      low % 8 === cell % 8 && hadamardSign((low + 256 * high) >> 3, cell >> 3) * ((x << 24) >> 24) > 16;
    const keptByRounding = 4 * normalTail(16.5 / 24);
    expectChance(frequencies(parameters, point, 100_000, inCap).get(true), 0.63784 * keptByRounding, 100_000);
    expectChance(
      frequencies(parameters, new Array(10).fill(0), 100_000, inCap).get(true),
      0.011682 * keptByRounding,
      100_000,
    );
  });

  test('sum vectors without bias, and with the noise that they state', () => {
    const parameters = { ...parametersFor(3, { algorithm: 'cell-sums', shape: 'ball' }), countChance: 0 };
    const [summary, randomiser] = [localKMeans(3, {}).open(parameters), ldpKMeansMechanism(parameters)];
    const [vector, coins] = [[0.3, -0.4, 0], seededCoins('sums')];
    const point = Float64Array.from(vector, (value) => 0.5 + value / 2);
    for (let trial = 0; trial < 1e6; trial++) summary.add(randomiser.randomise(point, coins));
    const { at } = estimateVectorSums(parameters, summary.sums);
    const [own, ...others] = Array.from({ length: 1024 }, (_, cell) => at(cell)).sort(
      (a, b) => b.sum[0] - a.sum[0],
    );
    expect([...own.sum]).toEqual(vector.map((value) => expect.closeTo(value, 2)));
    const squares = others.flatMap(({ sum, variance }) => [...sum].map((value) => value ** 2 / variance));
    expect(Math.sqrt(squares.reduce((a, b) => a + b) / squares.length)).toBeCloseTo(1, 1);
  });
});

describe('metric privacy', () => {
  test.each([
    [1, 2, 1, 1, 0.8646647, 0.4060058],
    [2, 4, 1, 0.4640369, 0.7687674, 0.355232],
    [3, 8, 1, 0.05606455, 0.863509, 0.1615547],
    [7, 4, 2, 27.0031, 0.03695706, 0.9705561],
  ])('has the exact constants for %d features at rate %d', (dims, rate, reach, ...wanted) => {
    const { normaliser, withinReach, blanketShare } = perturbationLaw(dims, rate, reach, 1 + 2 * reach);
    [normaliser, withinReach, blanketShare].forEach((value, at) =>
      expect(value / wanted[at]).toBeCloseTo(1, 6),
    );
  });

  test('does not overflow with 100 features', () => {
    expect(perturbationLaw(100, 8, 2, 5).withinReach * 1e80).toBeCloseTo(4.52, 3);
  });

  test('draws reports from its density', () => {
    const parameters = parametersFor(2, { algorithm: 'metric', reach: 1 });
    const [randomiser, coins, reading] = [
      ldpKMeansMechanism(parameters),
      seededCoins('metric'),
      Float64Array.of(0.1, 0.1),
    ];
    const trials = 500_000;
    let [within, mean, squared, farthest] = [0, 0, 0, 0];
    for (let trial = 0; trial < trials; trial++) {
      const [x, y] = pointOfReport(parameters, randomiser.randomise(reading, coins));
      const moved = (x - 0.1) ** 2 + (y - 0.1) ** 2;
      within += Number(moved <= 1) / trials;
      mean += (x + y) / 2 / trials;
      squared += moved / trials;
      farthest = Math.max(farthest, Math.abs(x - 0.5), Math.abs(y - 0.5));
    }
    expect(farthest).toBeLessThanOrEqual(1.5);
    expect(Math.abs(within - 0.7688)).toBeLessThan(0.002);
    expect(Math.abs(mean - 0.2421)).toBeLessThan(0.003);
    expect(Math.abs(squared - 0.7643)).toBeLessThan(0.006);
    expect(noiseVariance(parameters) + blanketShare(parameters) * 2 * 0.4 ** 2).toBeCloseTo(0.7643, 3);
  });
});

test.each(VARIANTS)(
  'damaged parameters for %d features and %j are refused, or still safe to run',
  (dims, options) => {
    const [original, coins] = [parametersFor(dims, options), seededCoins('damage')];
    for (const key of Object.keys(original)) {
      for (const value of [
        0,
        1,
        -1,
        0.5,
        11,
        -1e15,
        1e15,
        1e300,
        CERTAIN,
        CERTAIN - 1,
        null,
        undefined,
        'grid',
        [],
        [2],
      ]) {
        let randomiser;
        try {
          randomiser = ldpKMeansMechanism({ ...original, [key]: value });
        } catch (error) {
          expect(error.code).toBe('CORRUPT');
          continue;
        }
        expect(randomiser.epsilon > 0 && randomiser.epsilon < Infinity).toBe(true);
        expect(randomiser.randomise(new Float64Array(randomiser.dims), coins)).toHaveLength(
          randomiser.reportBytes,
        );
      }
    }
  },
);
