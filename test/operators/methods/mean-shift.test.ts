import { describe, expect, onTestFinished, test } from 'vitest';
import { Space } from '../../../operators/core/geometry/space.js';
import { gaussian, seededRandom } from '../../../operators/core/random.js';
import { densityTest } from '../../../operators/methods/mean-shift/density-test.js';
import { meanShift } from '../../../operators/methods/mean-shift/method.js';
import { mixture } from '../../../tools/simulation/synthetic.js';
import { runStream, testPipeline } from '../../support/embedded.js';
import { asReadings, CENTRES, MINUTE, START_MS, stream, sum } from '../../support/readings.js';

const GRID = Array.from({ length: 10 }, (_, at) => [10 * (at % 5), 10 * Math.floor(at / 5)]);
const method = (options) => ({ method: 'mean-shift', radius: 3, ...options });
const create = (options, dims = 2) =>
  meanShift.create(meanShift.options.parse(method(options)), { space: Space.plain(dims) });

/** Ten unit Gaussians in uniform noise, as [x, y, cluster]. */
function noisyGrid(seed, count = 50_000, noiseShare = 0.1) {
  const random = seededRandom(`grid ${seed}`);
  return Array.from({ length: count }, () => {
    if (random() < noiseShare) return [60 * random() - 10, 30 * random() - 10, -1];
    const cluster = Math.floor(10 * random());
    return [GRID[cluster][0] + gaussian(random), GRID[cluster][1] + gaussian(random), cluster];
  });
}

function columns(points) {
  const coordinates = new Float64Array(2 * points.length);
  points.forEach(([x, y], at) => ([coordinates[2 * at], coordinates[2 * at + 1]] = [x, y]));
  return { dims: 2, coordinates, timesMs: new Float64Array(points.length) };
}

function summarize(operator, readings, carried) {
  const summary = operator.open({ seed: '', carried });
  onTestFinished(() => summary.dispose());
  summary.add(readings, 0, readings.timesMs.length);
  return summary;
}

async function solveWhole(points, options, partitions = 1) {
  const operator = create(options);
  const [summary, ...others] = Array.from({ length: partitions }, (_, partition) =>
    summarize(operator, columns(points.filter((_, at) => at % partitions === partition))),
  );
  for (const other of others) summary.merge(other);
  const { clusters, ...rest } = await operator.solve(summary, { random: seededRandom('') });
  const peaks = Array.from(clusters.weights, (_, at) => [...clusters.centres.subarray(2 * at, 2 * at + 2)]);
  return { peaks, ...clusters, ...rest };
}

function expectPeaks(peaks, expected, tolerance) {
  expect(peaks).toHaveLength(expected.length);
  for (const centre of expected) {
    const misses = peaks.map((peak) => Math.hypot(...peak.map((value, axis) => value - centre[axis])));
    expect(Math.min(...misses)).toBeLessThan(tolerance);
  }
}

const positions = (update) => update.centroids.map(({ position }) => position);
const changesOf = (updates) =>
  updates.flatMap(({ changes }, minute) => changes.map(({ type, id }) => `${minute}: ${type} ${id}`));
const timed = (points, perMinute) =>
  points.map(([x, y], at) => ({ x, y, t: START_MS + Math.floor((at * MINUTE) / perMinute) }));

describe('the density test', () => {
  test('uses the upper quantile', () => {
    expect(densityTest(1, 0.01)).toMatchObject({ trialLength: 459, passMatches: expect.closeTo(9.55, 1) });
  });

  test.each([
    [0.2, 0.05],
    [0.3, 0.49],
    [0.5, 0.87],
    [1, 0.99],
  ])('accepts a kernel of %f times minShare with chance %f', (density, chance) => {
    const operator = create();
    const random = seededRandom(`trial ${density}`);
    const [elsewhere, here] = [asReadings(new Float64Array(40_000), 2), asReadings([100, 100], 2)];
    function isAccepted() {
      const summary = operator.open({ seed: '' });
      onTestFinished(() => summary.dispose());
      for (let matches = 1; ; matches++) {
        summary.add(here, 0, 1);
        const kernel = summary.shifter
          .tallies()
          .find(({ mean, weight }) => mean[0] > 0 && weight === matches);
        if (!kernel || kernel.isAccepted) return Boolean(kernel);
        summary.add(elsewhere, 0, Math.floor(Math.log(1 - random()) / Math.log(1 - 0.01 * density)));
      }
    }
    expect(Math.abs(sum(Array.from({ length: 300 }, isAccepted)) / 300 - chance)).toBeLessThan(0.07);
  });
});

describe('a whole file', () => {
  test('ten clusters in noise give ten peaks, at three radii and for ten seeds', async () => {
    for (let seed = 0; seed < 10; seed++) {
      const points = noisyGrid(seed);
      expectPeaks((await solveWhole(points, { radius: 1.5 })).peaks, GRID, 0.3);
      expectPeaks((await solveWhole(points, { radius: 2 })).peaks, GRID, 0.3);
      expectPeaks((await solveWhole(points, { radius: 3 })).peaks, GRID, 0.14);
    }
  });

  test.each([
    ['grouped by cluster', (a, b) => a[2] - b[2]],
    ['sorted by x', (a, b) => a[0] - b[0]],
  ])('may be %s, on one partition and on four', async (_, order) => {
    const points = noisyGrid(1, 20_000).sort(order);
    for (const partitions of [1, 4]) expectPeaks((await solveWhole(points, {}, partitions)).peaks, GRID, 0.5);
  });

  test('runs through the stages with no window', async () => {
    const readings = stream({ minutes: 1, perMinute: 150 });
    const updates = await runStream({ operator: method(), window: undefined, time: undefined }, readings);
    expect(updates.map(({ window }) => window)).toEqual([null]);
    expectPeaks(positions(updates[0]), CENTRES, 0.5);
  });

  test('partitions that are each too small for a trial find the peaks together', async () => {
    const points = noisyGrid(2, 300, 0);
    expectPeaks((await solveWhole(points, {}, 12)).peaks, GRID, 0.7);
  });

  test('weights, radii, noise and cost agree with the readings', async () => {
    // Shrunk, so that every reading lies well within the radius of its own peak.
    const points = noisyGrid(3, 20_000, 0).map(([x, y, at]) => [
      (x + GRID[at][0]) / 2,
      (y + GRID[at][1]) / 2,
    ]);
    const strays = Array.from({ length: 1000 }, (_, at) => [1000 + 10 * at, 0]);
    const { peaks, weights, radii, cost, details } = await solveWhole(
      [...points, ...strays],
      { radius: 4.5 },
      3,
    );
    const gaps = peaks.map(([x, y]) =>
      points.map((point) => (point[0] - x) ** 2 + (point[1] - y) ** 2).filter((gap) => gap < 25),
    );
    expect([...weights]).toEqual(gaps.map((own) => own.length));
    expect([...radii]).toEqual(gaps.map((own) => expect.closeTo(Math.sqrt(sum(own) / own.length), 6)));
    expect(details.noiseShare).toBeCloseTo(1 / 21, 9);
    expect(cost).toBeCloseTo(sum(gaps.flat()) + 1000 * 4.5 ** 2, 4);
  });

  test('a run of equal readings passes the trial but is no peak', async () => {
    const points = noisyGrid(4, 10_000, 0).toSpliced(5000, 0, ...Array(50).fill([100, 100]));
    expectPeaks((await solveWhole(points)).peaks, GRID, 0.2);
    expectPeaks((await solveWhole(points, { minShare: 0.004 })).peaks, [...GRID, [100, 100]], 0.2);
  });

  test('a cluster that comes after the dictionary has filled is found', async () => {
    const runs = Array.from({ length: 200 * 30 }, (_, at) => [1000 + 10 * Math.floor(at / 30), 0]);
    // Each new run evicts a kernel while the cluster's is still the lightest.
    const late = Array.from({ length: 6000 }, (_, at) =>
      at % 20 < 10 ? [0, 0] : [-1000 - 10 * Math.floor(at / 20), 0],
    );
    const { peaks, weights } = await solveWhole([...runs, ...late], { minShare: 0.1 });
    expect({ peaks, weights: [...weights] }).toEqual({ peaks: [[0, 0]], weights: [3000] });
  });

  test.each([1, 3, 9, 33])('finds its clusters in %i dimensions', async (dims) => {
    const operator = create({ radius: 2 + Math.sqrt(dims) }, dims);
    const summary = summarize(operator, asReadings(mixture(5000, dims, 12, 1, 1000), dims));
    const { clusters, details } = await operator.solve(summary, { random: seededRandom('') });
    expect(clusters.weights).toHaveLength(12);
    expect(details.noiseShare).toBeLessThan(0.02);
  });
});

describe('no peak', () => {
  test('uniform noise alone gives none, shuffled or sorted', async () => {
    const points = noisyGrid(5, 50_000, 1);
    for (const input of [points, points.toSorted((a, b) => a[0] - b[0])]) {
      const { peaks, details, notes } = await solveWhole(input, { radius: 1 });
      expect({ peaks, noiseShare: details.noiseShare }).toEqual({ peaks: [], noiseShare: 1 });
      expect(notes).toEqual([expect.stringContaining('no kernel gathered 500 of the 50000 readings')]);
    }
  });

  test.each([1, 4])('the suggested radius finds the clusters, on %i partitions', async (partitions) => {
    const points = noisyGrid(6, 20_000).sort((a, b) => a[2] - b[2]);
    const { peaks, details, notes } = await solveWhole(points, { radius: 0.01 }, partitions);
    expect(peaks).toEqual([]);
    expect(notes[0]).toContain(`Try radius: ${details.suggestedRadius},`);
    expectPeaks((await solveWhole(points, { radius: details.suggestedRadius }, partitions)).peaks, GRID, 0.5);
  });

  test('too few readings are named as the cause', async () => {
    const { notes, details } = await solveWhole(Array(5).fill([1, 1]));
    expect({ notes, details }).toEqual({
      notes: [expect.stringContaining('too few readings')],
      details: { noiseShare: 1 },
    });
  });
});

describe('a stream', () => {
  const visited = stream({
    minutes: 22,
    perMinute: 400,
    centresAt: (minute) => (minute >= 3 && minute < 6 ? [...CENTRES, [20, 20]] : CENTRES),
  });
  const founding = [0, 1, 2].map((id) => `0: appeared ${id}`);

  test.each([1, 4])(
    'a cluster appears when it starts and vanishes after it stops, on %i partitions',
    async (partitions) => {
      const updates = await runStream({ operator: method({ halfLife: '1m' }) }, visited, { partitions });
      // Its share is 0.22 in minute 5, and five halvings take that under 0.75 times minShare.
      expect(changesOf(updates)).toEqual([...founding, '3: appeared 3', '10: vanished 3']);
    },
  );

  test('twice the half-life, which is the default, keeps it about twice as long', async () => {
    const updates = await runStream({ operator: method() }, visited);
    expect(changesOf(updates)).toEqual([...founding, '3: appeared 3', '14: vanished 3']);
  });

  test('a gap forgets by the time that passed, not by the windows that were seen', async () => {
    const resumed = visited.filter(({ t }) => t < START_MS + 6 * MINUTE || t >= START_MS + 20 * MINUTE);
    expect(changesOf(await runStream({ operator: method() }, resumed)).at(-1)).toBe('6: vanished 3');
  });

  test('kernels carry over windows that are too small for a trial', async () => {
    const updates = await runStream({ operator: method() }, stream({ minutes: 60, perMinute: 4 }));
    expect(updates[0].centroids).toEqual([]);
    expectPeaks(positions(updates.at(-1)), CENTRES, 1.5);
  });

  test('a drifting cluster keeps its id and leaves no trail of peaks', async () => {
    const drifting = stream({
      minutes: 30,
      perMinute: 300,
      centresAt: (minute) => [
        [minute, 0],
        [0, 20],
      ],
    });
    const updates = await runStream({ operator: method({ halfLife: '1m' }) }, drifting, { partitions: 2 });
    expect(changesOf(updates).filter((change) => !change.includes('moved'))).toEqual(founding.slice(0, 2));
    expectPeaks(
      positions(updates.at(-1)),
      [
        [28, 0],
        [0, 20],
      ],
      1,
    );
  });

  test.each([0.5, 1, 1.5, 2])(
    'nor does one that drifts %f a window under the default half-life',
    async (speed) => {
      const centresAt = (minute) => [
        [speed * minute, 0],
        [0, 30],
      ];
      const updates = await runStream(
        { operator: method() },
        stream({ minutes: 30, perMinute: 200, centresAt }),
      );
      expect(changesOf(updates).filter((change) => !change.includes('moved'))).toEqual(founding.slice(0, 2));
    },
  );

  test('steady clusters in noise report no changes', async () => {
    const updates = await runStream({ operator: method({ radius: 2 }) }, timed(noisyGrid(7, 30_000), 1500), {
      partitions: 4,
    });
    expect(changesOf(updates)).toEqual(GRID.map((_, id) => `0: appeared ${id}`));
    for (const { centroids, count, details } of updates)
      expect(sum(centroids.map(({ weight }) => weight)) + count * details.noiseShare).toBeCloseTo(count, 6);
  });

  test('a peak whose share wavers around minShare does not flicker', async () => {
    const points = [12, 9, 11, 8, 12, 9].flatMap((rare) =>
      Array.from({ length: 100 }, (_, at) => [at < rare ? 50 : 0, 0]),
    );
    const updates = await runStream(
      { operator: method({ minShare: 0.1, halfLife: '1s' }) },
      timed(points, 100),
    );
    expect(changesOf(updates)).toEqual(founding.slice(0, 2));
  });

  test('a cluster across the date line and one on the pole are one peak each', async () => {
    const random = seededRandom('globe');
    const points = Array.from({ length: 2000 }, (_, at) =>
      at % 2
        ? [-17 + 0.1 * gaussian(random), ((360 + 0.1 * gaussian(random)) % 360) - 180]
        : [90 - Math.abs(0.1 * gaussian(random)), 360 * random() - 180],
    );
    const features = [{ lat: 'x', lon: 'y' }];
    const [update] = await runStream({ operator: method({ radius: 40 }), features }, timed(points, 2000));
    const [fiji, pole, ...others] = positions(update).sort((a, b) => a[0] - b[0]);
    expect(others).toEqual([]);
    expect([fiji[0], Math.abs(fiji[1]), pole[0]]).toEqual(
      [-17, 180, 90].map((value) => expect.closeTo(value, 1)),
    );
  });
});

describe('state', () => {
  /** Runs of equal readings at ever new places: each passes its trial. */
  const wandering = (pane, count) =>
    columns(Array.from({ length: count }, (_, at) => [10 * Math.floor(at / 12), 10 * pane]));

  test('one endless pane keeps a bounded dictionary', () => {
    const summary = summarize(create({ minShare: 0.1 }), wandering(0, 60_000));
    expect(summary.shifter.tallies()).toHaveLength(densityTest(3, 0.1).maxKernels);
  });

  test('what is carried and what the solver keeps stop growing', async () => {
    const operator = meanShift.create(meanShift.options.parse(method({ minShare: 0.1, halfLife: '1w' })), {
      space: Space.plain(2),
      everyMs: MINUTE,
    });
    let [carried, memory] = [];
    const sizes = [];
    for (let pane = 0; pane < 40; pane++) {
      const summary = summarize(operator, wandering(pane, 120), carried);
      const window = { startMs: pane * MINUTE, endMs: (pane + 1) * MINUTE };
      ({ memory } = await operator.solve(summary, { window, memory, random: seededRandom('') }));
      carried = summary.carry();
      sizes.push(carried.length + memory.length);
    }
    expect(Math.max(...sizes.slice(10))).toBeLessThanOrEqual(Math.max(...sizes.slice(0, 10)));
  });

  test('a summary restored amid noise continues exactly', () => {
    const operator = create({ radius: 1, minShare: 0.1 });
    const readings = columns(noisyGrid(8, 6000, 0.5));
    let summary = operator.open({ seed: '' });
    for (let from = 0; from < 6000; from += 75) {
      summary.add(readings, from, from + 75);
      const snapshot = summary.snapshot();
      summary.dispose();
      summary = operator.restore(snapshot);
    }
    expect(summary.snapshot()).toEqual(summarize(operator, readings).snapshot());
    summary.dispose();
  });

  test('a summary stored under a lower minShare keeps its heaviest kernels', async () => {
    const stored = summarize(create(), wandering(0, 1200));
    stored.add(columns(Array(1000).fill([-50, 0])), 0, 1000);
    const operator = create({ minShare: 0.3 });
    const restored = operator.restore(stored.snapshot());
    expect(restored.shifter.tallies()).toHaveLength(densityTest(3, 0.3).maxKernels);
    expect([...(await operator.solve(restored, { random: seededRandom('') })).clusters.centres]).toEqual([
      -50, 0,
    ]);
    restored.dispose();
  });
});

test.each([
  [{ operator: method({ radius: 0 }) }, 'operator.radius'],
  [{ operator: method({ minShare: 0.5 }) }, 'operator.minShare'],
  [{ operator: method({ halfLife: '1h' }), window: undefined }, 'operator.halfLife needs a window'],
  [{ operator: method(), window: { every: '1m', size: '5m' } }, 'window.size'],
])('refuses %j', (overrides, message) => {
  expect(() => testPipeline(overrides)).toThrow(message);
});
