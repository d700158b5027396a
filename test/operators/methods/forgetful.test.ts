import { describe, expect, test } from 'vitest';
import { BarycastError } from '../../../common/errors.js';
import { Space } from '../../../operators/core/geometry/space.js';
import { seededRandom } from '../../../operators/core/random.js';
import { forgetful } from '../../../operators/methods/forgetful/method.js';
import { refit } from '../../../operators/methods/forgetful/refit.js';
import { INITS, startFrom } from '../../../operators/methods/forgetful/starts.js';
import { driftRecovery } from '../../../tools/simulation/drift-recovery.js';
import { driftRows, halfLifeOf } from '../../../tools/simulation/drift.js';
import { runRows } from '../../../tools/simulation/run-rows.js';
import { mixture, plainCost } from '../../../tools/simulation/synthetic.js';
import { runStream, testPipeline } from '../../support/embedded.js';
import { mutationsOf } from '../../support/mutations.js';
import { permutations } from '../../support/permutations.js';
import { asReadings, CENTRES, MINUTE, START_MS, stream, sum } from '../../support/readings.js';

const run = (options, readings) => runStream({ operator: { method: 'forgetful', ...options } }, readings);
const minuteOf = ({ t }) => Math.floor((t - START_MS) / MINUTE);
const points = (coordinates, weights) => ({
  dims: 1,
  coordinates: Float64Array.from(coordinates),
  weights: Float64Array.from(weights),
});
const onALine = (k) => ({ k, space: Space.plain(1), random: seededRandom('line') });

/** Solves one window of two-column rows, with no stages around it. */
async function solve(options, rows, minute, memory) {
  const parsed = forgetful.options.parse({ method: 'forgetful', ...options });
  const operator = forgetful.create(parsed, { space: Space.plain(2), everyMs: MINUTE });
  const summary = operator.open({ seed: '' });
  summary.add(asReadings(rows, 2), 0, rows.length / 2);
  const window = { startMs: minute * MINUTE, endMs: (minute + 1) * MINUTE };
  try {
    return await operator.solve(summary, { window, random: seededRandom('solve'), memory });
  } finally {
    summary.dispose();
  }
}

describe('forgetting', () => {
  test.each([
    { halfLife: 0.75, minutes: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11] },
    { halfLife: 1, minutes: [0, 1, 2, 8, 9, 10, 11] },
    { halfLife: 4, minutes: [0, 1, 2, 3, 4, 5, 6, 12, 13, 14, 20] },
    { halfLife: 5000, minutes: [0, 1, 2, 3000, 3001, 9000] },
  ])(
    'one centroid is the decayed mean of the windows kept, at a half-life of $halfLife',
    async ({ halfLife, minutes }) => {
      const readings = minutes.flatMap((minute, at) =>
        stream({ minutes: 1, perMinute: 40 + 9 * at, seed: at }).map(({ x, y, t }) => ({
          x: x + at ** 2,
          y,
          t: t + minute * MINUTE,
        })),
      );
      const updates = await run({ k: 1, halfLife: `${halfLife}m`, coresetSize: 16 }, readings);
      expect(updates).toHaveLength(minutes.length);
      updates.forEach(({ centroids: [{ position }], details }, at) => {
        const weights = readings
          .map((reading) => 2 ** ((minuteOf(reading) - minutes[at]) / halfLife))
          .map((weight) => (weight > 1 || weight < 0.001 ? 0 : weight));
        const total = (valueOf) => sum(readings.map((reading, row) => weights[row] * valueOf(reading)));
        expect(details.decayedWeight).toBeCloseTo(sum(weights), 8);
        expect(position[0]).toBeCloseTo(total(({ x }) => x) / sum(weights), 10);
        expect(details.decayedCost).toBeCloseTo(
          total(({ x, y }) => (x - position[0]) ** 2 + (y - position[1]) ** 2),
          5,
        );
      });
    },
  );

  test('after a gap of a year nothing of the past is left', async () => {
    const old = stream({ minutes: 2, perMinute: 60, centresAt: () => [[1e6, 1e6]] });
    const fresh = stream({ minutes: 1, perMinute: 60 }).map((each) => ({
      ...each,
      t: each.t + 365 * 1440 * MINUTE,
    }));
    const last = (await run({ k: 3 }, [...old, ...fresh])).at(-1);
    expect(last.details).toEqual({ decayedWeight: 60, decayedCost: expect.closeTo(last.cost, 8) });
  });

  test.each(['1s', '1m', '8m', '5000m'])(
    'memory stays under four coresets at a half-life of %s',
    async (halfLife) => {
      const bytesPerPoint = 8 * (3 + 2 * 2);
      for (const rate of [100, 1000]) {
        let memory;
        for (let minute = 0; minute < 90; minute++) {
          ({ memory } = await solve(
            { k: 1, halfLife, coresetSize: 64 },
            mixture(rate, 2, 5, minute),
            minute,
            memory,
          ));
          expect(memory.length).toBeLessThan(4 * 64 * bytesPerPoint);
        }
      }
    },
  );

  test('damaged memory is refused cleanly, or still works', async () => {
    const [options, rows] = [{ k: 2, halfLife: '2m', coresetSize: 10 }, mixture(40, 2, 2)];
    let memory;
    for (let minute = 0; minute < 3; minute++) ({ memory } = await solve(options, rows, minute, memory));
    let refused = 0;
    for (const bytes of mutationsOf(memory, 300)) {
      await solve(options, rows, 3, bytes).catch((error) => {
        expect(error).toBeInstanceOf(BarycastError);
        refused++;
      });
    }
    expect(refused).toBeGreaterThan(50);
  });

  test('k, halfLife and coresetSize may change between windows', async () => {
    const rows = mixture(300, 2, 4);
    const { memory } = await solve({ k: 2 }, rows, 0);
    const { clusters, details } = await solve({ k: 4, halfLife: '30s', coresetSize: 20 }, rows, 1, memory);
    expect(clusters.weights).toHaveLength(4);
    expect(details.decayedWeight).toBeCloseTo(300 * 1.25, 8);
  });
});

describe('drift', () => {
  test('the error is within 5% of the true centres by the third batch, where never forgetting doubles it', async () => {
    const size = { seeds: 1, drifts: 3 };
    const operator = { method: 'forgetful', halfLife: halfLifeOf(0.398), coresetSize: 500 };
    const { medians, worst } = await driftRecovery(operator, size);
    expect([0, 1, 2, 9].map((batch) => medians[batch])).toEqual(
      [1.18, 1.04, 1.01, 1.01].map((ratio) => expect.closeTo(ratio, 1)),
    );
    expect(Math.max(...worst.slice(2))).toBeLessThan(1.05);
    const cumulative = await driftRecovery({ method: 'bico', coresetSize: 200 }, { ...size, size: 'all' });
    expect(cumulative.medians[3]).toBeGreaterThan(1.8);
  });

  test("the benchmark's drift raises the error by the factor asked for", () => {
    const [rows, centres] = [mixture(500, 2, 3), Float64Array.of(-5, 0, 5, 5, 0, -9)];
    for (const drift of [0.5, 2]) {
      const moved = driftRows(rows, 2, centres, drift, seededRandom('drift'));
      expect(plainCost(moved, 2, centres) / plainCost(rows, 2, centres)).toBeCloseTo(1 + drift, 1);
    }
  });
});

describe('starts', () => {
  test('each init starts where it says', async () => {
    const [previous, current] = [points([0, 1], [3, 1]), points([100, 0.5], [1, 4])];
    const start = async (init) =>
      [...(await startFrom(init, previous, current, onALine(2)))].sort((a, b) => a - b);
    expect(await start('previous')).toEqual([0, 1]);
    expect(await start('current')).toEqual([0.5, 100]);
    expect(await start('weighted')).toEqual([expect.closeTo(3 / 8, 12), 100]);
    expect(await start('hungarian')).toEqual([expect.closeTo(2 / 7, 12), 50.5]);
  });

  test('the Hungarian start is the best of all pairings, for k up to 7', async () => {
    const random = seededRandom('pairs');
    for (let k = 1; k <= 7; k++) {
      const draw = () => Array.from({ length: k }, () => 0.1 + 10 * random());
      const [previous, current] = [points(draw(), draw()), points(draw(), draw())];
      const pairings = permutations(k).map((order) => {
        const pairs = order.map((now, old) => {
          const [a, v, b, w] = [
            previous.coordinates[old],
            previous.weights[old],
            current.coordinates[now],
            current.weights[now],
          ];
          const mean = (v * a + w * b) / (v + w);
          return { mean, cost: v * (a - mean) ** 2 + w * (b - mean) ** 2 };
        });
        return { pairs, cost: sum(pairs.map(({ cost }) => cost)) };
      });
      const best = pairings.reduce((least, each) => (each.cost < least.cost ? each : least));
      expect([...(await startFrom('hungarian', previous, current, onALine(k)))]).toEqual(
        best.pairs.map(({ mean }) => expect.closeTo(mean, 10)),
      );
    }
  });

  test('a pair with no weight at all stays where it was', async () => {
    const start = await startFrom('hungarian', points([9], [0]), points([50], [0]), onALine(1));
    expect([...start]).toEqual([9]);
  });

  const refitted = async (init, window, past, warmStart) => {
    const { clusters } = await refit(window, [past], init, {
      ...onALine(warmStart.length),
      warmStart: Float64Array.from(warmStart),
    });
    return [...clusters.centres].sort((a, b) => a - b).map(Math.round);
  };

  test.each(INITS)('only "previous" is trapped by centres in the wrong place: %s', async (init) => {
    const [window, past] = [points([0, 100, 140], [99, 99, 99]), points([-1, 1, 120], [9, 9, 9])];
    const centres = await refitted(init, window, past, [-1, 1, 120]);
    expect(centres.filter((centre) => centre > 50)).toHaveLength(init === 'previous' ? 1 : 2);
  });

  test.each(INITS)('a misleading window does not lose good centres: %s', async (init) => {
    const [window, past] = [points([-1, 1, 120], [99, 99, 1]), points([0, 100, 140], [99, 99, 99])];
    expect(await refitted(init, window, past, [0, 100, 140])).toEqual([0, 100, 140]);
  });

  test('a centre that has emptied moves to the costliest point', async () => {
    expect(await refitted('previous', points([0, 30], [9, 1]), points([0], [9]), [0, 1000])).toEqual([0, 30]);
  });
});

describe('updates', () => {
  test("cost, weights and radii are those of the window's own readings", async () => {
    const readings = stream({
      perMinute: 90,
      centresAt: (minute) => CENTRES.map(([x, y]) => [x + minute, y]),
    });
    const { centroids, cost } = (await run({ k: 3 }, readings)).at(-1);
    const rows = Float64Array.from(readings.slice(-90).flatMap(({ x, y }) => [x, y]));
    expect(cost).toBeCloseTo(
      plainCost(
        rows,
        2,
        centroids.flatMap(({ position }) => position),
      ),
      8,
    );
    expect(sum(centroids.map(({ weight }) => weight))).toBe(90);
    expect(sum(centroids.map(({ weight, radius }) => weight * radius ** 2))).toBeCloseTo(cost, 8);
  });

  test.each(INITS)('a cluster that misses a window stays, with no weight: %s', async (init) => {
    const centresAt = (minute) => CENTRES.slice(minute === 3 ? 1 : 0);
    const [, ...later] = await run({ k: 3, init }, stream({ minutes: 6, perMinute: 150, centresAt }));
    expect(later.flatMap(({ changes }) => changes)).toEqual([]);
    expect(later[2].centroids.filter(({ weight }) => weight === 0)).toMatchObject([
      { position: [expect.closeTo(0, 0), expect.closeTo(0, 0)], radius: expect.closeTo(Math.SQRT2, 0) },
    ]);
  });

  test.each(INITS)('windows with fewer readings than k still give k centroids: %s', async (init) => {
    const updates = await run({ k: 3, init, halfLife: '20m' }, stream({ minutes: 60, perMinute: 2 }));
    for (const [x, y] of CENTRES) {
      const misses = updates
        .at(-1)
        .centroids.map(({ position }) => Math.hypot(position[0] - x, position[1] - y));
      expect(Math.min(...misses)).toBeLessThan(1);
    }
  });

  test('two equally good arrangements do not take turns', async () => {
    const [, ...later] = await run({ k: 2, coresetSize: 50 }, stream({ minutes: 40, perMinute: 200 }));
    expect(later.flatMap(({ changes }) => changes)).toEqual([]);
  });

  test('with no window it is plain k-means, and says that halfLife does nothing', async () => {
    const rows = mixture(600, 2, 3);
    const [plain] = await runRows(rows, 2, { operator: { method: 'bico', k: 3 } });
    const [update] = await runRows(rows, 2, { operator: { method: 'forgetful', k: 3, halfLife: '1h' } });
    expect(update.centroids).toEqual(plain.centroids);
    expect(update.notes).toEqual([expect.stringContaining('halfLife')]);
  });

  test('a longer window and a half-life of zero are refused', () => {
    const operator = { method: 'forgetful', k: 3 };
    expect(() => testPipeline({ operator, window: { every: '1m', size: '5m' } })).toThrow(/halfLife/);
    expect(() => testPipeline({ operator: { ...operator, halfLife: '0s' } })).toThrow(/halfLife/);
  });
});
