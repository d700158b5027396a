import { describe, expect, test } from 'vitest';
import { built } from '../../support/local-privacy.js';

const { Space } = built('operators/core/geometry/space.js');
const { ldpMeanMechanism } = built('operators/methods/ldp-mean/mechanism.js');
const { chanceAllWithin, meanSquaredError, predictErrors } = built(
  'operators/methods/ldp-mean/prediction.js',
);
const { normalityGap, piecewiseVariance, numberLaw } = built('tools/reference/estimator-errors.js');
const { recalibrate, shrink } = built('operators/methods/ldp-mean/recalibrate.js');
const { lineModel } = built('operators/privacy/estimators/fleet-mean.js');
const { laplaceFor, sampleNumber } = built('operators/privacy/randomisers/number-noise.js');
const { cellValue } = built('operators/privacy/estimators/piecewise-estimates.js');
const { squareWaveFor, squareWaveReach } = built('operators/privacy/randomisers/piecewise.js');
const { unitSpace } = built('tools/simulation/local-simulation.js');
const { seededCoins } = built('operators/privacy/noise/seeded-coins.js');
const { columnOf, SeededFleet } = built('tools/simulation/seeded-fleet.js');

const MECHANISMS = ['piecewise', 'centred', 'square-wave', 'laplace', 'one-bit'];
const ANGLE = { type: 'angle', range: null };
const LINE = { type: 'linear', range: [0, 1] };

const fleetOf = (options, space = 1) =>
  new SeededFleet({ method: 'ldp-mean', epsilon: 2, ...options }, space > 0 ? unitSpace(space) : space);
const planOf = (options, space) => fleetOf(options, space).planned[0];
const rowsOf = (count, rowAt) =>
  Float64Array.from(Array.from({ length: count }, (_, at) => rowAt(at)).flat());
const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

describe('a report', () => {
  const worstRatio = (noise) => {
    const laws = Array.from({ length: 17 }, (_, at) => numberLaw(noise, at / 16));
    const chancesOf = (output) => laws.map((law) => law[output]);
    return Math.max(
      ...laws[0].map((_, output) => Math.max(...chancesOf(output)) / Math.min(...chancesOf(output))),
    );
  };

  test.each(MECHANISMS)('by %s has the worst likelihood ratio that is published', (mechanism) => {
    for (const [epsilon, sampled] of [
      [0.3, 1],
      [4, 1],
      [8, 3],
    ]) {
      const plan = planOf({ mechanism, epsilon }, 5);
      const published = ldpMeanMechanism(plan).epsilon;
      expect(sampled * Math.log(worstRatio(plan.tiers[0].noise))).toBeCloseTo(published, 9);
      expect(published).toBeLessThanOrEqual(epsilon);
      expect(published).toBeCloseTo(epsilon, 6);
    }
  });

  test('of an angle and a number costs what both do', () => {
    const plan = planOf({ epsilon: 6, mechanism: 'laplace' }, new Space([ANGLE, LINE]));
    const [{ noise, angleNoise }] = plan.tiers;
    expect(Math.log(worstRatio(noise) * worstRatio(angleNoise))).toBeCloseTo(
      ldpMeanMechanism(plan).epsilon,
      9,
    );
  });

  test('names every set of features equally often, whatever the reading', () => {
    const randomiser = ldpMeanMechanism(planOf({ featuresPerReport: 2 }, 4));
    const setsFor = (point) => {
      const coins = seededCoins('sets');
      return Array.from({ length: 6000 }, () => randomiser.randomise(Float64Array.from(point), coins)).map(
        (report) => `${report[1]}${report[5]}`,
      );
    };
    const sets = setsFor([0, 0, 0, 1]);
    expect(setsFor([1, 0.3, NaN, 0])).toEqual(sets);
    for (const set of ['01', '02', '03', '12', '13', '23'])
      expect(Math.abs(sets.filter((own) => own === set).length - 1000)).toBeLessThan(120);
  });

  test('with Laplace noise follows its law, and fits two bytes at the least epsilon', () => {
    const [noise, coins, draws] = [{ steps: 3, scale: 1.5 }, seededCoins('laplace'), 40_000];
    const law = numberLaw(noise, 0.4);
    const counts = new Float64Array(law.length);
    for (let draw = 0; draw < draws; draw++) counts[sampleNumber(noise, 0.4, coins)]++;
    law.forEach((chance, at) =>
      expect(Math.abs(counts[at] - draws * chance)).toBeLessThan(1 + 4 * Math.sqrt(draws * chance)),
    );
    expect(law.reduce((sum, chance) => sum + chance)).toBeCloseTo(1, 12);
    expect(numberLaw(laplaceFor(0.001), 1).length).toBeLessThanOrEqual(2 ** 16);
    expect(4 * lineModel(laplaceFor(0.5)).base).toBeCloseTo(8 / 0.5 ** 2, 2);
  });

  test.each([
    ['a feature twice', [0, 1, 0, 9, 0, 1, 0, 9, 0]],
    ['features out of order', [0, 2, 0, 9, 0, 1, 0, 9, 0]],
    ['a feature that does not exist', [0, 1, 0, 9, 0, 3, 0, 9, 0]],
    ['a cell beyond the last', [0, 1, 0, 9, 0, 2, 0, 0, 4]],
    ['a tier that does not exist', [2, 1, 0, 9, 0, 2, 0, 9, 0]],
    ['more features than its tier may send', [1, 1, 0, 9, 0, 2, 0, 9, 0]],
  ])('with %s is refused', (_, bytes) => {
    const { operator, planned } = fleetOf({ epsilon: 5, tiers: [{ epsilon: 1, share: 0.5 }] }, 3);
    const summary = operator.open(planned[0]);
    expect(summary.add(Uint8Array.from(bytes))).toBe(false);
    expect(summary.sums.every((sum) => sum === 0)).toBe(true);
    expect(summary.add(Uint8Array.of(0, 1, 0, 9, 0, 2, 0, 255, 3))).toBe(true);
  });
});

describe('intervals of 95%', () => {
  const tiers = [{ epsilon: 2, share: 0.5 }];
  test.each([
    ['one feature, which every device reports', { epsilon: 4 }, [LINE]],
    ['one feature of four', { epsilon: 4 }, [LINE, LINE, LINE, LINE]],
    ['Laplace noise', { mechanism: 'laplace', epsilon: 8 }, [LINE]],
    ['weighted tiers', { epsilon: 4, tiers, weighting: 'precision' }, [LINE]],
    ['an angle', { epsilon: 4, tiers }, [ANGLE]],
  ])("cover the fleet's mean in 930 to 970 of 1,000 cases, for %s", async (_, options, measures) => {
    const [fleet, devices, windows] = [fleetOf(options, new Space(measures)), 200, 1000 / measures.length];
    const isAngle = measures[0] === ANGLE;
    const even = (at) => (at + 0.5) / devices;
    const rows = rowsOf(devices, (at) =>
      measures.map(() => (isAngle ? (0.9 + 0.4 * even(at)) % 1 : even(at))),
    );
    const covered = [];
    for (let window = 0; window < windows; window++) {
      for (const { value, standardError } of (await fleet.window(rows)).estimates)
        covered.push(Number(Math.abs(value - (isAngle ? 36 : 0.5)) <= 1.96 * standardError));
    }
    expect(covered).toHaveLength(1000);
    expect(mean(covered)).toBeGreaterThanOrEqual(0.93);
    expect(mean(covered)).toBeLessThanOrEqual(0.97);
  });
});

describe('the predicted error', () => {
  const tenths = Array.from({ length: 10 }, (_, at) => (at + 1) / 10);
  const caseStudy = (mechanism, readings) =>
    predictErrors(planOf({ mechanism, epsilon: 0.01, featuresPerReport: 10 }, 10), {
      devices: 10_000,
      likely: () => readings,
    }).slice(0, 1);

  test("matches the paper's case study, where the debiased square wave is no better", () => {
    const piecewise = caseStudy(
      'piecewise',
      tenths.map((value) => (value + 1) / 2),
    );
    expect(4 * meanSquaredError(piecewise)).toBeCloseTo(533.21, 2);
    expect(chanceAllWithin(piecewise, 0.001 / 2)).toBeCloseTo(3.455e-5, 8);
    expect(4 * meanSquaredError(caseStudy('square-wave', tenths))).toBeCloseTo(533.2, 0);
  });

  test('shows that the raw square wave owes its small variance to bias', () => {
    const [shape, reach] = [squareWaveFor(0.001), squareWaveReach(0.001)];
    const moment = (reading, power) =>
      numberLaw(shape, reading).reduce(
        (sum, chance, cell) => sum + chance * (cellValue(shape, cell) * (1 + 2 * reach) - reach) ** power,
        0,
      );
    const bias = mean(tenths.map((reading) => moment(reading, 1) - reading));
    const variance = mean(tenths.map((reading) => moment(reading, 2) - moment(reading, 1) ** 2)) / 10_000;
    expect(bias).toBeCloseTo(-0.049975, 6);
    expect(variance).toBeCloseTo(3.3303e-5, 8);
    expect(chanceAllWithin([{ bias, variance }], 0.05)).toBeCloseTo(0.502, 3);
  });

  test.each(['piecewise', 'square-wave', 'one-bit'])('of %s is the variance of its law', (mechanism) => {
    const plan = planOf({ mechanism });
    const [{ bias, variance }] = predictErrors(plan, { devices: 1, likely: () => [0.2] });
    expect([bias, variance]).toEqual([0, expect.closeTo(piecewiseVariance(plan.tiers[0].noise, 0.2), 5)]);
  });

  test('includes the bias of a centred window at the ends', async () => {
    const fleet = fleetOf({ mechanism: 'centred' });
    const [{ bias }] = predictErrors(fleet.planned[0], { devices: 20_000 });
    const { estimates } = await fleet.window(new Float64Array(20_000));
    expect(bias).toBeCloseTo(275 / 2048, 9);
    expect(estimates[0].value).toBeCloseTo(bias, 1.7);
  });

  test('is 2.69% from normal for a thousand Laplace reports', () => {
    expect(normalityGap(laplaceFor(1), 0, 1000)).toBeCloseTo(0.0269, 4);
  });
});

describe('re-calibration', () => {
  test('thresholds under l1, and scales under l2', () => {
    const shrunk = (form) => [0.9, -0.2, -0.7].map((offset) => shrink(form, offset, 0.25));
    expect(shrunk('l1')).toEqual([0.65, 0, -0.45].map((value) => expect.closeTo(value, 9)));
    expect(shrunk('l2')).toEqual([0.6, -0.13333, -0.46667].map((value) => expect.closeTo(value, 5)));
  });

  test('takes its l2 penalty from a pilot, or from how far the means exceed their noise', () => {
    const offsets = (means) => recalibrate('l2', means, 1).map(({ offset }) => offset);
    const noisy = { offset: 0.5, standardError: 0.3 };
    expect(offsets([noisy, { ...noisy, pilot: -0.3 }, { ...noisy, pilot: 0 }])).toEqual(
      [0.32, 0.25, 0].map((value) => expect.closeTo(value, 9)),
    );
    expect(offsets([{ offset: 0.2, standardError: 0.3 }])).toEqual([0]);
  });

  test("is published beside the raw means, in the sensor's units and within the range", async () => {
    const space = new Space([0, 1].map(() => ({ type: 'linear', range: [10, 30] })));
    const rows = rowsOf(2000, () => [0.25, 0.9]);
    const options = { recalibrate: 'l1', strength: 3, baseline: { 1: 15 } };
    const [raw, shrunk] = await Promise.all([{}, options].map((own) => fleetOf(own, space).window(rows)));
    const { value, standardError } = raw.estimates[1];
    expect(shrunk.estimates).toEqual(raw.estimates);
    expect(columnOf(shrunk, 'means', 'recalibrated')).toEqual([
      15,
      expect.closeTo(value - 3 * standardError, 9),
    ]);
    expect(columnOf(shrunk, 'means', 'penalty')[1]).toBeCloseTo(3 * standardError, 9);
  });
});

test('angles either side of north average to north, and scattered ones have no direction', async () => {
  const rows = rowsOf(8000, (at) => [at % 2 ? 350 / 360 : 20 / 360, at / 8000]);
  const solution = await fleetOf({ epsilon: 6 }, new Space([ANGLE, ANGLE])).window(rows);
  expect(solution.estimates).toEqual([
    { name: '1', value: expect.closeTo(5, -0.5), standardError: expect.closeTo(0.5, 0.5) },
  ]);
  expect(columnOf(solution, 'means', 'concentration')).toEqual([
    expect.closeTo(Math.cos(Math.PI / 12), 1.3),
    null,
  ]);
  expect(solution.notes).toEqual(['No direction stands out from the noise for: 2.']);
});

test('a few bits that all agree leave room for the truth', async () => {
  const { estimates } = await fleetOf({ mechanism: 'one-bit', epsilon: 12 }).window(
    new Float64Array(20).fill(1),
  );
  // Twenty ones come up one time in eight if the mean is 0.9.
  expect(estimates[0].value - 1.96 * estimates[0].standardError).toBeLessThan(0.9);
});

test('a feature with fewer than two reports has no mean, and the update says so', async () => {
  const solution = await fleetOf({}, 7).window(new Float64Array(7));
  expect(solution.estimates).toEqual([]);
  expect(columnOf(solution, 'means', 'mean')).toEqual(Array(7).fill(null));
  expect(solution.notes[0]).toMatch(/^Fewer than two devices .*: 1, 2, 3, 4, 5 and 2 more\.$/);
});

test.each([
  [{}, [{ type: 'linear', range: null }], /"1" has none. Add one, such as range: \[0, 100\]/],
  [{ featuresPerReport: 2 }, [LINE], /at most the number of features, 1/],
  [{ epsilon: 0.01, featuresPerReport: 11 }, Array(11).fill(LINE), /Lower featuresPerReport/],
  [{ tiers: [{ epsilon: 2, share: 0.5 }] }, [LINE], /only the budgets below epsilon/],
  [{ tiers: [1, 0.5].map((epsilon) => ({ epsilon, share: 0.5 })) }, [LINE], /must leave some devices/],
  [{ tiers: [0.1, 0.2].map((share) => ({ epsilon: 1, share })) }, [LINE], /same epsilon/],
  [{ recalibrate: 'l1', baseline: { co2: 1 } }, [LINE], /baseline names "co2"/],
  [{ recalibrate: 'l1', baseline: { 1: 2 } }, [LINE], /within its range/],
  [{ recalibrate: 'l1', baseline: { 1: 2 } }, [ANGLE], /angles are not shrunk/],
  [{ baseline: { 1: 0 } }, [LINE], /no effect without recalibrate/],
  [{ pilot: { 1: 0 } }, [LINE], /needs {2}recalibrate: l2/],
  [{ keep: 0.5 }, [LINE, ANGLE], /which an angle lacks/],
  [{ keep: 0.5, featuresPerReport: 2 }, [LINE, LINE], /Remove featuresPerReport/],
])('%j is refused with the way out', (options, measures, message) => {
  expect(() => fleetOf(options, new Space(measures))).toThrow(message);
});
