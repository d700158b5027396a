import { describe, expect, it } from 'vitest';
import { gaussian, seededRandom } from '../../../operators/core/random.js';
import { mixture, MIXTURE_SHAPES } from '../../../tools/simulation/mixtures.js';
import { runRows } from '../../../tools/simulation/run-rows.js';
import { compile } from '../../../topology/pipeline/compile.js';
import { definePipeline } from '../../../topology/pipeline/define.js';
import { foreseenExcess } from '../../../topology/stages/update-size.js';

const AUTO = { method: 'bico', k: 'auto' };
const countIn = async (rows: ArrayLike<number>, dims: number, operator = AUTO): Promise<number> =>
  (await runRows(Float64Array.from(rows), dims, { operator }))[0].centroids.length;
const fileWith = (operator: Record<string, unknown>) =>
  compile(definePipeline({ source: { file: 'rows' }, features: ['x'], operator }));

describe('k: auto', () => {
  it.each(['bico', 'kmeans', 'forgetful'])('finds 1 to 12 clusters with %s', async (method) => {
    for (const [k, dims] of [
      [1, 30],
      [2, 2],
      [7, 8],
      [12, 2],
      [12, 30],
    ])
      expect(await countIn(mixture(k, dims, method)(600), dims, { method, k: 'auto' })).toBe(k);
  });

  it.each([
    'spreads up to 5 to 1',
    '5 times as long as wide',
    'uniform boxes',
    '1% outliers',
    'rounded to 1 deviation',
    'each reading 3 times',
    'all but 2 features constant',
  ] as const)('counts clusters of the shape: %s', async (name) => {
    for (const k of [1, 4]) expect(await countIn(mixture(k, 3, name, MIXTURE_SHAPES[name])(600), 3)).toBe(k);
  });

  it('copes with few readings, and with few distinct ones', async () => {
    expect(await countIn([5], 1)).toBe(1);
    expect(await countIn([0, 1, 2, 100, 101, 102], 1)).toBe(2);
    expect(await countIn(new Array<number>(100).fill(0.1), 2)).toBe(1);
    expect(
      await countIn(
        Array.from({ length: 90 }, (_, at) => [0, 5, 17][at % 3]),
        1,
      ),
    ).toBe(3);
  });

  it('gives a wild reading a centroid, so that the others stay on their clusters', async () => {
    const rows = Float64Array.from([...mixture(3, 2, 'wild')(600), 1e7, 0]);
    const [{ centroids }] = await runRows(rows, 2, { operator: AUTO });
    expect(centroids.map(({ radius }) => radius! < 2)).toEqual([true, true, true, true]);
  });

  it('takes an even spread of angles for one cluster', async () => {
    const random = seededRandom('angles');
    const countOf = async (angleOf: (row: number) => number): Promise<number> => {
      const features = [{ name: 'wind', type: 'angle' as const }];
      const { operator, space } = compile(
        definePipeline({ source: { file: 'rows' }, features, operator: AUTO }),
      );
      const coordinates = new Float64Array(2000);
      for (let row = 0; row < 1000; row++) space.embed([angleOf(row)], coordinates, row);
      const summary = operator.open({ seed: '' });
      summary.add({ coordinates, dims: 2 } as Parameters<typeof summary.add>[0], 0, 1000);
      const { clusters } = await operator.solve(summary, { random });
      summary.dispose();
      return clusters.weights.length;
    };
    expect(await countOf(() => 360 * random())).toBe(1);
    expect(await countOf((row) => 180 * (row % 2) + 10 * gaussian(random))).toBe(2);
  });

  it('holds its count on steady data, follows a change at once, and repeats itself', async () => {
    const counts = [5, 2, 1, 6].flatMap((k) => new Array<number>(6).fill(k));
    const draws = new Map(counts.map((k) => [k, mixture(k, 3, `steady ${k}`, { separation: 6 })]));
    const rows = Float64Array.from(counts.flatMap((k) => [...draws.get(k)!(400)]));
    const run = { operator: AUTO, window: { every: '400s' }, timeMsOf: (row: number) => 1000 * row };
    const updates = await runRows(rows, 3, run);
    expect(updates.map(({ centroids }) => centroids.length)).toEqual(counts);
    expect(await runRows(rows, 3, run)).toEqual(updates);
  });

  it('stops at maxK, and says so', async () => {
    const [update] = await runRows(mixture(6, 2, 'many')(600), 2, { operator: { ...AUTO, maxK: 4 } });
    expect(update.centroids).toHaveLength(4);
    expect(update.notes.join()).toContain('Raise operator.maxK');
  });

  it('foresees the size of an update from maxK', () => {
    const features = Array.from({ length: 400 }, (_, at) => `f${at}`);
    const operator = { ...AUTO, maxK: 200 };
    const pipeline = definePipeline({
      name: 'wide',
      kafka: { brokers: ['127.0.0.1:19099'] },
      source: { topic: 'in' },
      window: { every: '1m' },
      features,
      operator,
    });
    expect(foreseenExcess(pipeline)).toMatch(/200 centroids.*Lower operator.maxK/);
  });

  it('refuses options that disagree', () => {
    expect(() => fileWith({ method: 'kmeans', k: 3, maxK: 8 })).toThrow('Set k: auto, or remove maxK');
    expect(() => fileWith({ ...AUTO, coresetSize: 10 })).toThrow('at least maxK (20)');
    expect(() => fileWith({ ...AUTO, k: 'many' })).toThrow('operator.k must be a whole number, or auto');
  });

  it.each(['k-median', 'fair-kmeans', 'graph', 'dp-kmeans', 'ldp-kmeans', 'ldp-location', 'fedsel'])(
    'is refused by %s',
    (method) =>
      expect(() => fileWith({ method, k: 'auto' })).toThrow(`cannot be auto: ${method} must be told`),
  );
});
