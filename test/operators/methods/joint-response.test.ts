import { describe, expect, test } from 'vitest';
import { dealtResponse } from '../../../operators/methods/ldp-histogram/design.js';
import {
  allReportsEpsilon,
  dealtEpsilon,
  oneReportEpsilon,
} from '../../../operators/privacy/accountant/dealt-tokens.js';
import { reportVariance } from '../../../operators/privacy/estimators/frequency-estimates.js';
import { guaranteeOf } from '../../../operators/privacy/local/release.js';
import { flipChanceFor } from '../../../operators/privacy/noise/chances.js';
import { CERTAIN } from '../../../operators/privacy/noise/coins.js';
import {
  answerWithToken,
  dealtLaw,
  dealTokens,
  epsilonGivenToken,
  varianceSaved,
} from '../../../operators/privacy/randomisers/dealt-response.js';
import { CountingFleet } from '../../../tools/simulation/counting-simulation.js';
import { exactLaw, worstLogRatio } from '../../support/exact-law.js';

const shapeAt = (epsilon, strength, tokens = 10_000) =>
  dealtResponse(2, flipChanceFor(epsilon), strength, tokens);
const fifth = (swing, tokens, size = 2) => ({ size, tokens, lie: 0.2 * CERTAIN, swing: swing * CERTAIN });

/** The exact law of all the devices' answers, over the deal and their coins. */
function fleetLaw(shape, items) {
  const law = new Map();
  for (const [deal, dealChance] of exactLaw((coins) => dealTokens(shape.tokens, coins))) {
    const tokens = new Int8Array(Buffer.from(deal, 'hex'));
    const answers = (coins) =>
      items.map((item, device) => answerWithToken(shape, item, tokens[device], coins));
    for (const [hex, chance] of exactLaw(answers)) law.set(hex, (law.get(hex) ?? 0) + dealChance * chance);
  }
  return law;
}

const answersOf = (hex) => [...Buffer.from(hex, 'hex')];

function exactVariance(shape, items) {
  const { gain, strays } = dealtLaw(shape);
  const truth = items.filter((item) => item === 1).length;
  return [...fleetLaw(shape, items)].reduce((sum, [hex, chance]) => {
    const count = answersOf(hex).filter((answer) => answer === 1).length;
    return sum + chance * ((count - items.length * strays[1]) / gain - truth) ** 2;
  }, 0);
}

function statedVariance(shape, holders, owners) {
  return (
    holders * reportVariance(dealtLaw(shape), 0, owners / holders) - varianceSaved(shape, holders, owners)
  );
}

test('two devices never both lie at full strength, and so err less', () => {
  const law = fleetLaw(fifth(0.2, 2), [1, 1]);
  expect(['0101', '0100', '0001', '0000'].map((hex) => law.get(hex) ?? 0)).toEqual(
    [0.6, 0.2, 0.2, 0].map((each) => expect.closeTo(each, 12)),
  );
  expect([0.2, 0].map((swing) => exactVariance(fifth(swing, 2), [1, 1]))).toEqual([
    expect.closeTo(2 / 3, 9),
    expect.closeTo(8 / 9, 9),
  ]);
});

describe('six devices', () => {
  const shape = fifth(0.1, 6);

  /** Devices matched at random, each pair lying by the table with this correlation. */
  function pairedChance(lies, correlation) {
    if (lies.length === 0) return 1;
    const [first, ...rest] = lies;
    const table = [0.64 + 0.16 * correlation, 0.16 * (1 - correlation), 0.04 + 0.16 * correlation];
    return rest.reduce(
      (sum, partner, at) =>
        sum + (table[first + partner] * pairedChance(rest.toSpliced(at, 1), correlation)) / rest.length,
      0,
    );
  }

  test('answer with tokens as they would in pairs', () => {
    const law = fleetLaw(shape, Array(6).fill(0));
    expect(law.size).toBe(64);
    for (const [hex, chance] of law) expect(chance).toBeCloseTo(pairedChance(answersOf(hex), -0.0625), 12);
  });

  test('reveal together what is stated, and everything at full strength', () => {
    const worst = (given) => worstLogRatio([0, 1].map((item) => fleetLaw(given, [item, 0, 0, 0, 0, 0])));
    expect([worst(shape), allReportsEpsilon(shape)]).toEqual(
      Array(2).fill(expect.closeTo(Math.log(17 / 3), 9)),
    );
    expect([worst(fifth(0.2, 6)), allReportsEpsilon(fifth(0.2, 6))]).toEqual([Infinity, Infinity]);
  });

  test('have the stated variance', () => {
    for (const [owners, variance] of [
      [3, 2.7],
      [6, 2.5],
    ]) {
      expect(
        exactVariance(
          shape,
          Array.from({ length: 6 }, (_, device) => Number(device < owners)),
        ),
      ).toBeCloseTo(variance, 9);
      expect(statedVariance(shape, 6, owners)).toBeCloseTo(variance, 9);
    }
    expect(exactVariance(fifth(0.1, 6, 3), [1, 1, 1, 2])).toBeCloseTo(
      statedVariance(fifth(0.1, 6, 3), 4, 3),
      9,
    );
  });
});

test.each([2, 3])(
  'the accountant for %i items is exact when all report, and holds when some do not',
  (size) => {
    const [shape, delta] = [fifth(0.17, 4, size), 0.02];
    const epsilon = dealtEpsilon(shape, 0, delta);
    const excess = (others) => {
      const [one, other] = [0, 1].map((item) => fleetLaw(shape, [item, ...others]));
      return [...one].reduce(
        (sum, [hex, chance]) => sum + Math.max(0, chance - Math.exp(epsilon) * other.get(hex)),
        0,
      );
    };
    expect(epsilon).toBeLessThan(epsilonGivenToken(shape));
    expect(excess([0, 1, 0])).toBeCloseTo(delta, 5);
    expect(excess([1, 0])).toBeLessThanOrEqual(delta);
  },
);

test('the accountant gives the true cost of the headline settings', () => {
  expect(shapeAt(1, 1).lie).toBe(1155094610);
  for (const [nominal, colluders, epsilon] of [
    [0.01, 0, 1.235],
    [0.1, 0, 0.337],
    [1, 0, 1.036],
    [1, 500, 1.112],
  ])
    expect(Math.abs(dealtEpsilon(shapeAt(nominal, 1), colluders, 1e-6) - epsilon)).toBeLessThan(0.002);
  expect(dealtEpsilon(shapeAt(0.01, 1, 1000), 0, 1e-6)).toBe(Infinity);
  expect(oneReportEpsilon(fifth(0.1, 10), 2)).toBeCloseTo(Math.log(0.825 / 0.175), 9);
  const half = shapeAt(1, 0.5);
  expect([allReportsEpsilon(half), epsilonGivenToken(half)]).toEqual([
    expect.closeTo(1.376, 3),
    expect.closeTo(1.862, 3),
  ]);
  expect(dealtEpsilon(half, 5000, 1e-6)).toBe(epsilonGivenToken(half));
});

test('tokens help when one item dominates, and not at an even split', () => {
  const ratio = (epsilon, owners) =>
    statedVariance(shapeAt(epsilon, 1), 1e4, owners) / statedVariance(shapeAt(epsilon, 0), 1e4, owners);
  expect([1, 0].map((strength) => Math.round(statedVariance(shapeAt(1, strength), 1e4, 1000)))).toEqual([
    7039, 9207,
  ]);
  expect([ratio(0.01, 1e4), ratio(0.1, 1e4), ratio(1, 5000)]).toEqual([
    expect.closeTo(0.00995, 5),
    expect.closeTo(0.0952, 4),
    expect.closeTo(1, 3),
  ]);
  const four = dealtResponse(4, Math.ceil((3 / (3 + Math.exp(2))) * CERTAIN), 1, 1000);
  expect([850, 100, 50, 0].map((owners) => Math.round(statedVariance(four, 1000, owners)))).toEqual([
    355, 253, 230, 206,
  ]);
});

test.each([
  [2, 0.05],
  [2, 1],
  [5, 2],
  [40, 0.3],
  [3, 20],
])(
  'with %i items, a report costs %d even to one who knows its token, and shuffling earns nothing',
  (size, epsilon) => {
    const { randomiser } = new CountingFleet(
      { method: 'ldp-histogram', mechanism: 'joint', epsilon, tokens: 1001 },
      [size],
    );
    const worst = [-1, 0, 1].map((token) =>
      worstLogRatio(
        [0, 0.999].map((x) => exactLaw((coins) => randomiser.randomise(Float64Array.of(x), coins, token))),
      ),
    );
    expect(Math.max(...worst)).toBeCloseTo(randomiser.epsilon, 7);
    expect(randomiser.epsilon).toBeLessThanOrEqual(epsilon);
    expect(randomiser.epsilon).toBeGreaterThan(0.99 * epsilon);
    const published = guaranteeOf(1000, randomiser, { delta: 1e-6, assumedCorrupt: 0 }).epsilon;
    expect(published).toBeGreaterThanOrEqual(worst[1] - 1e-7);
    expect(published).toBeLessThan(randomiser.epsilon);
  },
);
