import { describe, expect, test } from 'vitest';
import { built } from '../../support/local-privacy.js';

const { classifierRegion, classifierRetention } = built('client/index.js');
const { Space } = built('operators/core/geometry/space.js');
const { cubeAround, safeRadius } = built('operators/privacy/retention/box.js');
const { drawsFor, labelOnlyEpsilon, leastEpsilonFrom, retentionMeter } = built(
  'operators/privacy/retention/curve.js',
);
const { NearestCentroid } = built('operators/privacy/retention/nearest-centroid.js');
const { alongAxes, AXIS_NOISES, boxChance, intervalChance, namedNoise, runChances } = built(
  'operators/privacy/retention/noise.js',
);
const { piecewiseFor, piecewiseLaw } = built('operators/privacy/randomisers/piecewise.js');
const { leastSatisfying } = built('operators/privacy/numerics/special-functions.js');
const { seededRandom } = built('operators/core/random.js');
const { unitSpace } = built('tools/simulation/local-simulation.js');
const { seededCoins } = built('operators/privacy/noise/seeded-coins.js');
const { gaussian } = built('operators/core/random.js');

const ACCURACY = { tolerance: 0.01, confidence: 0.95 };
const point = (...values) => Float64Array.from(values);
/** So fine a grid that it stands for the continuous mechanism. */
const smooth = (epsilon) => piecewiseFor(epsilon, 'centred', 2 ** 24);
const centroids = (...rows) => new NearestCentroid(unitSpace(rows[0].length), point(...rows.flat()));
const near = (found, wanted, tolerance) =>
  expect(Math.abs(found - wanted), `${found} for ${wanted}`).toBeLessThanOrEqual(tolerance);

function retained(classifier, reading, epsilon, { name = 'centred', accuracy = ACCURACY } = {}) {
  const readings = { dims: reading.length, coordinates: reading, weights: point(1) };
  const noiseAt = namedNoise(
    name,
    [...reading].map(() => false),
  );
  return retentionMeter(classifier, readings, noiseAt, accuracy)(epsilon, seededCoins('retention'));
}

describe('the chance of staying in an interval', () => {
  const kept = (noise) => intervalChance(noise, 0.5, 0.2, 0.8);

  test('matches the reference for each mechanism', () => {
    near(kept(AXIS_NOISES.laplace(2)), 0.4512, 1e-4);
    near(kept(smooth(2)), 0.8528, 1e-4);
    near(kept(AXIS_NOISES.response(2)), 0.6275, 1e-4);
    const needed = (noiseAt) => leastSatisfying((epsilon) => kept(noiseAt(epsilon)) >= 0.8, 0.1, 16, 1e-6);
    near(needed(AXIS_NOISES.laplace), 5.3648, 1e-4);
    near(needed(smooth), 1.3863, 1e-4);
  });

  test.each(Object.keys(AXIS_NOISES))(
    'of %s is 1 for the whole range, and is what its sampler does',
    (name) => {
      const [noise, coins, output] = [AXIS_NOISES[name](3), seededCoins(name), point(0)];
      for (const reading of [0, 0.3, 1]) near(intervalChance(noise, reading, 0, 1), 1, 1e-12);
      let inside = 0;
      for (let draw = 0; draw < 20_000; draw++) {
        alongAxes([noise]).randomise(point(0.3), coins, output);
        inside += output[0] <= 0.35;
      }
      near(inside / 20_000, intervalChance(noise, 0.3, 0, 0.35), 0.012);
    },
  );

  test.each(['sliding', 'centred', 'circular'])("is a sum of the %s sampler's exact law", (placement) => {
    const shape = piecewiseFor(1.5, placement, 16);
    for (const reading of [0, 0.03, 0.41, 0.97, 1]) {
      const [law, chanceOf] = [piecewiseLaw(shape, reading), runChances(shape, reading)];
      for (let first = 0; first < 16; first++)
        for (let last = first, sum = 0; last < 16; last++)
          near(chanceOf(first, last), (sum += law[last]), 1e-12);
    }
  });
});

describe('centroids', () => {
  test('at the four quarters have a bound that is exact', () => {
    const [model, reading] = [
      centroids([0.25, 0.25], [0.25, 0.75], [0.75, 0.25], [0.75, 0.75]),
      point(0.25, 0.25),
    ];
    near(safeRadius(reading, model.testAround(reading), 1e-7), 0.25, 1e-6);
    const boundAt = (epsilon) =>
      boxChance([smooth(epsilon / 2), smooth(epsilon / 2)], reading, model.safeBox(reading));
    near(boundAt(4), 0.66595, 1e-5);
    near(
      leastSatisfying((epsilon) => boundAt(epsilon) >= 0.9, 4, 16, 1e-5),
      9.106,
      1e-3,
    );
    near(labelOnlyEpsilon(4, 0.9), 3.296, 1e-3);
    const { bound, estimate } = retained(model, reading, 4);
    near(bound, 0.66568, 1e-5);
    near(estimate, bound, 1e-12);
  });

  test('in a triangle have a cube within a box within the cluster', () => {
    const [model, reading] = [centroids([0.25, 0.25], [0.75, 0.3], [0.5, 0.75]), point(0.3, 0.3)];
    const radius = safeRadius(reading, model.testAround(reading), 1e-7);
    near(radius, 0.158333, 1e-6);
    const { low, high } = model.safeBox(reading);
    [...low, ...high].forEach((end, at) => near(end, at < 2 ? 0 : 0.458333, 1e-5));
    near(boxChance([smooth(2), smooth(2)], reading, cubeAround(reading, radius)), 0.5604, 1e-4);
    const { bound, estimate } = retained(model, reading, 4);
    near(bound, 0.6412, 0.002);
    near(estimate, 0.6787, 0.002);
  });

  test.each([
    [2, [0.68, 0.76, 0.84]],
    [4, [0.2, 0.28, 0.64]],
    [8, [0.009, 0.021, 0.53]],
  ])('at random in %d features keep their bounds in order', (dims, wanted) => {
    const [random, coins, cases, draws] = [seededRandom(`models ${dims}`), seededCoins('models'), 400, 300];
    const [noise, output, means] = [
      namedNoise('centred', Array(dims).fill(false))(8),
      new Float64Array(dims),
      [0, 0, 0],
    ];
    for (let trial = 0; trial < cases; trial++) {
      const rows = Array.from({ length: 4 }, () => Array.from({ length: dims }, () => 0.1 + 0.8 * random()));
      const reading = point(
        ...rows[0].map((value) => Math.min(1, Math.max(0, value + 0.04 * gaussian(random)))),
      );
      const model = centroids(...rows);
      const [label, box] = [model.labelOf(reading), model.safeBox(reading)];
      const corners = Array.from({ length: 2 ** dims }, (_, bits) =>
        box.low.map((low, axis) => ((bits >> axis) & 1 ? box.high[axis] : low)),
      );
      expect(corners.every((corner) => model.labelOf(corner) === label)).toBe(true);
      let kept = 0;
      for (let draw = 0; draw < draws; draw++) {
        noise.randomise(reading, coins, output);
        kept += model.labelOf(output) === label;
      }
      const cube = cubeAround(reading, safeRadius(reading, model.testAround(reading), 1e-6));
      const figures = [
        boxChance(noise.axes, reading, cube),
        boxChance(noise.axes, reading, box),
        kept / draws,
      ];
      expect(figures[0]).toBeLessThanOrEqual(figures[1]);
      // Four standard errors of the simulation.
      expect(figures[1]).toBeLessThanOrEqual(figures[2] + 2 / Math.sqrt(draws));
      figures.forEach((figure, at) => (means[at] += figure / cases));
    }
    means.forEach((mean, at) => near(mean, wanted[at], Math.min(0.04, wanted[at] / 3)));
  });

  test('on the globe and on a circle have boxes that are safe, and cannot be much larger', () => {
    const space = new Space([
      { type: 'lat', range: [-20, 80] },
      { type: 'lon', range: [-170, 120] },
      { type: 'linear', range: [0, 1] },
    ]);
    const ring = new Space([
      { type: 'angle', range: null },
      { type: 'angle', range: [0, 24] },
    ]);
    const random = seededRandom('curved');
    for (let trial = 0; trial < 60; trial++) {
      const own = trial % 2 ? space : ring;
      const ranges = own.measures.map(({ range }) => range ?? [0, 360]);
      const centres = new Float64Array(3 * own.dims);
      for (let row = 0; row < 3; row++)
        own.embed(
          ranges.map(([low, high]) => low + (high - low) * random()),
          centres,
          row,
        );
      const [model, reading] = [new NearestCentroid(own, centres), point(...ranges.map(random))];
      const steps = [...Array(41 ** 2).keys()].map((at) => [
        Math.floor(at / 41) / 40,
        (at % 41) / 40,
        at % 2,
      ]);
      const isKept = ({ low, high }) =>
        steps.every(
          (step) =>
            model.labelOf(low.map((end, axis) => end + step[axis] * (high[axis] - end))) ===
            model.labelOf(reading),
        );
      expect(isKept(model.safeBox(reading))).toBe(true);
      expect(isKept(cubeAround(reading, safeRadius(reading, model.testAround(reading), 1e-6) + 0.01))).toBe(
        false,
      );
    }
  });

  test('that are one, or the same, keep every reading, and a reading on a boundary has no bound', () => {
    for (const model of [centroids([0.3]), centroids([0.3], [0.3])])
      expect(retained(model, point(0.9), 1)).toMatchObject({
        bound: expect.closeTo(1, 9),
        estimate: expect.closeTo(1, 9),
      });
    expect(retained(centroids([0.25], [0.75]), point(0.5), 8)).toMatchObject({
      bound: 0,
      estimate: expect.closeTo(0.5, 9),
    });
  });

  test('in three features are estimated within the tolerance', () => {
    const [model, reading] = [centroids([0.25, 0.5, 0.5], [0.75, 0.5, 0.5]), point(0.3, 0.1, 0.9)];
    expect(drawsFor(ACCURACY)).toBe(18_445);
    const { bound, estimate } = retained(model, reading, 6);
    near(bound, intervalChance(AXIS_NOISES.centred(2), 0.3, 0, 0.5), 1e-9);
    near(estimate, bound, 0.01);
  });
});

describe('a black box', () => {
  const ranges = [[0, 100]];
  const hot = { ranges, classify: ([degrees]) => (degrees > 80 ? 'hot' : 'fine') };

  test('can lose retention as epsilon grows, so only an epsilon from which all pass is recommended', () => {
    const at = (epsilon) => classifierRetention({ ...hot, readings: [[79]], epsilon, target: 0.7 });
    [0.79, 0.61, 0.996].forEach((wanted, step) =>
      near(at([0.1, 3, 8][step]).at.estimate, wanted, step < 2 ? 0.002 : 0.001),
    );
    const { curve, smallestEpsilon } = at(1);
    expect(curve[0].estimate).toBeGreaterThan(0.7);
    expect(smallestEpsilon).toEqual({
      estimate: curve.findLast(({ estimate }) => estimate < 0.7).epsilon + 0.25,
      bound: null,
      labelOnly: expect.closeTo(Math.log(7 / 3), 9),
    });
    expect(smallestEpsilon.estimate).toBeGreaterThan(3);
    expect(leastEpsilonFrom(curve, ({ epsilon }) => epsilon < 16)).toBeNull();
  });

  test('has the continuous figures where retention dips', () => {
    [0.79, 0.61, 0.996].forEach((wanted, at) =>
      near(intervalChance(smooth([0.1, 3, 8][at]), 0.79, 0, 0.8), wanted, 0.001),
    );
    near(1 - intervalChance(smooth(8), 0.5, 0.501, 0.505), 0.782, 0.001);
  });

  test('with a narrow island passes the test of its whole range, and still gets a bound that holds', () => {
    const island = { ranges, classify: ([value]) => value >= 50.1 && value <= 50.5, epsilon: 8 };
    const { radius, box, leastRetention } = classifierRegion({ ...island, reading: [50] });
    const { estimate } = classifierRetention({ ...island, readings: [[50]], maxEpsilon: 1 }).at;
    expect([radius, box]).toEqual([1, ranges]);
    near(estimate, 0.782, 0.01);
    expect(leastRetention).toBeLessThanOrEqual(estimate);
    expect(leastRetention).toBeGreaterThan(0.4);
  });

  test("gets a box in the sensor's units, of which every face has passed", () => {
    const classify = ([x, y]) => (x > 20 && x < 80 && y < 5 ? 1 : 0);
    const region = classifierRegion({
      classify,
      ranges: [...ranges, [-10, 10]],
      reading: [40, 0],
      epsilon: 6,
      tolerance: 0.02,
    });
    near(region.radius, 0.2, 0.015);
    region.box.flat().forEach((end, at) => near(end, [20, 80, -10, 5][at], at < 2 ? 1.5 : 0.3));
    const truth = intervalChance(smooth(3), 0.4, 0.2, 0.8) * intervalChance(smooth(3), 0.5, 0, 0.75);
    expect(region).toMatchObject({
      label: 1,
      leastRetention: expect.toSatisfy((least) => least < truth && least > truth - 0.2),
    });
  });

  test('gets a confusion by weight, with a label that only noise reaches', () => {
    const classify = ([value]) => (value < 50 ? 'low' : value < 90 ? 'high' : 'alarm');
    const { labels, shares, at } = classifierRetention({
      classify,
      ranges,
      readings: [[25], [70], [-5]],
      weights: [2, 1, 1],
      epsilon: 2,
      maxEpsilon: 1,
    });
    const chance = (reading, low, high) => intervalChance(AXIS_NOISES.centred(2), reading, low, high);
    expect([labels, shares]).toEqual([
      ['low', 'high', 'alarm'],
      [0.75, 0.25, 0].map((share) => expect.closeTo(share, 9)),
    ]);
    near(at.confusion[0][0], (2 * chance(0.25, 0, 0.5) + chance(0, 0, 0.5)) / 3, 1e-9);
    near(at.confusion[1][2], chance(0.7, 0.9, 1), 1e-9);
    expect([at.confusion[2], at.byLabel[2]]).toEqual([null, null]);
    near(at.minimum, chance(0.7, 0.5, 0.9), 1e-9);
    near(at.labelOnly, Math.exp(2) / (2 + Math.exp(2)), 1e-12);
  });

  test.each([
    [{ classify: async () => 'hot' }, /not a promise/],
    [{ classify: ([value]) => value }, /a class, not a score/],
    [{ readings: [[1, 2]] }, /2 values, and there are 1 ranges/],
    [{ readings: [[NaN]] }, /readings/],
    [{ readings: [] }, /readings/],
    [{ weights: [1, 2] }, /one number for each reading/],
    [{ ranges: [[3, 3]] }, /from low to high/],
    [{ target: 90 }, /target/],
    [{ epsilons: 2 }, /epsilons/],
  ])('is refused with %o', (wrong, message) => {
    expect(() => classifierRetention({ ...hot, readings: [[10]], ...wrong })).toThrow(message);
  });
});
