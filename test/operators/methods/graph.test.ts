import { describe, expect, test } from 'vitest';
import { EdgeList } from '../../../operators/core/edge-list.js';
import { gaussian, seededRandom } from '../../../operators/core/random.js';
import { GraphFilter } from '../../../operators/methods/graph/filter.js';
import {
  cellsOf,
  coreLabels,
  distancesTo,
  meansOf,
  scatterOf,
} from '../../../operators/methods/graph/labels.js';
import { Network } from '../../../operators/methods/graph/network.js';
import { project } from '../../../operators/methods/graph/projection.js';
import {
  matchedAccuracy,
  PLANTED_FEATURES,
  plantedNetwork,
} from '../../../tools/simulation/planted-network.js';
import { compile } from '../../../topology/pipeline/compile.js';
import { TestDriver, testPipeline } from '../../support/embedded.js';
import { named, readingsOf, runGraph, zonesOf } from '../../support/graph.js';
import { MINUTE, START_MS, sum } from '../../support/readings.js';

const networkOf = (text) => new Network(EdgeList.of(text.split(' ').map((pair) => [...pair])));
const close = (values, digits = 6) => values.map((value) => expect.closeTo(value, digits));
const pointsOf = (rows) => ({
  dims: rows[0].length,
  coordinates: Float64Array.from(rows.flat()),
  weights: new Float64Array(rows.length).fill(1),
});
const planted = plantedNetwork(1, 400, 0.06, 0.006);
const accuracyOf = (update) => {
  const zones = zonesOf(update);
  return matchedAccuracy(
    planted.classes.map((_, node) => zones[`n${node}`]),
    planted.classes,
  );
};

describe('the filter', () => {
  const paper = { smoothing: 1, filter: 'half', weighting: 'symmetric', selfLoops: false };
  const filtered = (edges, values, options) => [
    ...new GraphFilter(networkOf(edges), { ...paper, ...options }).apply(Float64Array.from(values), 1),
  ];

  test.each([
    [[1, 0, 0], {}, [0.5, 0.353553, 0]],
    [[1, 0, 0], { smoothing: 2 }, [0.375, 0.353553, 0.125]],
    [[1, 1, 1], {}, [0.853553, 1.207107, 0.853553]],
    [[1, 0, 0], { selfLoops: true }, [0.75, 0.5 / Math.sqrt(6), 0]],
    [[1, 0, 0], { weighting: 'mean' }, [0.5, 0.25, 0]],
    [[1, 1, 1], { weighting: 'mean', smoothing: 9 }, [1, 1, 1]],
  ])('takes %j on a path, with %j, to %j', (values, options, expected) => {
    expect(filtered('ab bc', values, options)).toEqual(close(expected, 5));
  });

  test('leaves an isolated node its own reading', () => {
    expect(filtered('ab cc', [1, 0, 7], { smoothing: 5 })).toEqual([0.5, 0.5, 7]);
  });

  test('spectral divides by the top eigenvalue: 3/2 for a triangle, whose mean it then finds at once', () => {
    expect(filtered('ab bc ca', [3, 0, 0], { filter: 'spectral' })).toEqual(close([1, 1, 1]));
    const { top } = new GraphFilter(networkOf('ab bc cd de ea'), { ...paper, filter: 'spectral' });
    expect(top).toBeCloseTo(1 + Math.cos(Math.PI / 5), 5);
  });
});

test('a graph is the same however its edges are listed, and differs by one edge or node', () => {
  const usual = networkOf('ab bc cd').fingerprint();
  expect(networkOf('dc cb bc ba aa ab').fingerprint()).toBe(usual);
  for (const other of ['ab bc bd', 'ab bc cd ee', 'ab bc ce'])
    expect(networkOf(other).fingerprint()).not.toBe(usual);
});

test('the projection finds the widest directions, and copes with fewer than it seeks', () => {
  const random = seededRandom('projection');
  const noisy = Array.from({ length: 201 }, () =>
    [0.01, 9, 0.01, 5, 0.01].map((size) => size * gaussian(random)),
  );
  const { points, lift } = project(pointsOf(noisy), 2, random);
  expect([...lift(points.coordinates)]).toEqual(
    close(
      noisy.flatMap(([, b, , d]) => [0, b, 0, d, 0]),
      2,
    ),
  );

  const line = [1, 2, -3].map((step) => [step, 2 * step, 0, -step]);
  const flat = project(pointsOf(line), 3, random);
  expect([...flat.lift(flat.points.coordinates)]).toEqual(close(line.flat(), 9));
});

test('a core holds the rows at most a third as far from its centre as from any other', () => {
  const distances = distancesTo(pointsOf([[0], [1], [1.1], [2.9], [3]]), Float64Array.of(0, 4));
  expect([...coreLabels(distances, 2)]).toEqual([0, 0, -1, -1, 1]);
});

test("cells partition the nodes, and the nodes' cost is the cells' plus the scatter within them", () => {
  const nodes = pointsOf([
    [0, 0],
    [2, 0],
    [1, 10],
    [10, 10],
    [12, 12],
    [11, 2],
  ]);
  const cells = cellsOf([Int32Array.of(0, 0, 0, 1, 1, 1), Int32Array.of(0, 0, 1, 1, 1, 0)]);
  const virtual = meansOf(nodes, cells);
  expect([...cells]).toEqual([0, 0, 1, 2, 2, 3]);
  expect([...virtual.coordinates]).toEqual([1, 0, 1, 10, 11, 11, 11, 2]);
  expect([...virtual.weights]).toEqual([2, 1, 2, 1]);
  expect(sum(scatterOf(nodes, cells, virtual.coordinates))).toBe(6);
  const ofCells = Int32Array.of(0, 0, 1, 1);
  const centres = meansOf(virtual, ofCells).coordinates;
  const ofNodes = cells.map((cell) => ofCells[cell]);
  expect(sum(scatterOf(nodes, ofNodes, centres))).toBeCloseTo(380 / 3, 9);
  expect(sum(scatterOf(virtual, ofCells, centres))).toBeCloseTo(380 / 3 - 6, 9);
});

describe('zones', () => {
  const { edges } = planted;

  test('the graph finds planted zones that the readings alone blur, on any number of partitions', async () => {
    const [update] = await runGraph({ edges }, readingsOf(planted));
    expect(accuracyOf(update)).toBeGreaterThan(0.95);
    expect(accuracyOf((await runGraph({ edges, smoothing: 0 }, readingsOf(planted)))[0])).toBeLessThan(0.9);
    expect(await runGraph({ edges }, readingsOf(planted), {}, { partitions: 3 })).toEqual([update]);
  });

  test.each(['mean', 'symmetric'])(
    'with %s weighting, offsets and units change no zone',
    async (weighting) => {
      const rows = planted.rows.map((row) => row.map((value, at) => 20 + value * 10 ** (at % 5)));
      const [[usual], [changed]] = [
        await runGraph({ edges, weighting }, readingsOf(planted)),
        await runGraph({ edges, weighting }, readingsOf({ rows })),
      ];
      expect(zonesOf(changed)).toEqual(zonesOf(usual));
    },
  );

  const small = {
    k: 2,
    edges: ['ab', 'bc', 'ac', 'cd', 'de', 'ef', 'df'].map((pair) => [...pair]),
    smoothing: 1,
  };
  const at = (minute, ...pairs) => pairs.map(([node, x]) => ({ node, x, t: START_MS + minute * MINUTE }));
  const runSmall = (operator, readings) => runGraph({ ...small, ...operator }, readings, { features: ['x'] });
  const first = at(
    0,
    ['a', 0],
    ['a', 4],
    ['b', 2],
    ['c', 2],
    ['d', 10],
    ['e', 10],
    ['stray', 5],
    ['stray', 6],
  );

  test('an update describes the readings, flags a silent node, and counts a device that is no node', async () => {
    const [update] = await runSmall({}, first);
    expect(update).toMatchObject({
      count: 8,
      centroids: [
        { id: 0, position: [2], weight: 4, radius: Math.SQRT2 },
        { id: 1, position: [10], weight: 2, radius: 0 },
      ],
      details: { nodes: 6, newNodes: 0, silentNodes: 1, unknownDevices: 1, unknownReadings: 2 },
      notes: [expect.stringMatching(/Left out 2 of the readings.*"stray"/)],
    });
    expect(update.tables.nodes.rows.map((row) => row.join(''))).toEqual([
      'a02',
      'b01',
      'c01',
      'd11',
      'e11',
      'f10',
    ]);
    expect(update.tables.zones.rows).toEqual([
      [0, 3, 0],
      [1, 3, 1],
    ]);
    const [packed] = await runSmall({ listing: 'packed' }, first);
    expect(packed.tables).toEqual({
      zones: update.tables.zones,
      packed: { columns: ['zones'], rows: [['0 0 0 1 1 1']] },
    });
  });

  test('a zone keeps its id by its nodes, though its readings swap, or a window has none', async () => {
    const swapped = at(2, ['a', 10], ['b', 10], ['c', 10], ['d', 2], ['e', 2], ['f', 2]);
    const [before, empty, after] = await runSmall({}, [...first, ...at(1, ['stray', 1]), ...swapped]);
    expect(empty).toMatchObject({ centroids: [], changes: [], tables: {}, details: { unknownReadings: 1 } });
    expect(empty.notes[0]).toMatch(/No node of operator.edges has a reading/);
    expect(zonesOf(after)).toEqual(zonesOf(before));
    expect(after.centroids.map(({ id, position }) => [id, ...position])).toEqual([
      [0, 10],
      [1, 2],
    ]);
    expect(after.changes).toEqual([0, 1].map((id) => ({ type: 'moved', id })));
  });

  test('an id follows the larger share of nodes, even when the first node changes sides', async () => {
    const moved = at(1, ['a', 10], ['b', 2], ['c', 2], ['d', 10], ['e', 10], ['f', 10]);
    const [, after] = await runSmall({ smoothing: 0 }, [...first, ...at(0, ['f', 10]), ...moved]);
    expect(zonesOf(after)).toEqual({ a: 1, b: 0, c: 0, d: 1, e: 1, f: 1 });
  });

  test.each([[undefined], [named('p', 'q', 'r')]])(
    'new nodes are placed, and shape no zone, with parties %j',
    async (parties) => {
      const isNew = (name) => Number(name.slice(1)) >= 360;
      const known = edges.filter((pair) => !pair.some(isNew));
      const newEdges = [...edges.filter((pair) => pair.some(isNew)), ['silent', 'n0'], ['silent', 'n4']];
      const [without] = await runGraph({ edges: known, parties }, readingsOf(planted));
      const [update] = await runGraph({ edges: known, newEdges, parties }, readingsOf(planted));
      const zones = zonesOf(update);
      expect(zones).toMatchObject(zonesOf(without));
      expect(update.cost).toBe(without.cost);
      expect(update.details).toMatchObject({ newNodes: 41, unknownDevices: 0 });
      const placed = planted.classes
        .slice(360)
        .map((label, node) => zones[`n${360 + node}`] === zones[`n${label}`]);
      expect(placed.filter(Boolean).length).toBeGreaterThanOrEqual(36);
      expect(zones.silent).toBe(zones.n0);
    },
  );

  test('on a topic, a reading with no device field and no key is rejected', async () => {
    const kafka = { source: { topic: 'in' }, kafka: { brokers: ['localhost:9092'] } };
    const driver = new TestDriver({ ...kafka, features: ['x'], operator: { method: 'graph', ...small } });
    await driver.send(at(0, ['a', 1]));
    expect(driver.rejections).toMatchObject([{ reason: 'missing-device', count: 1 }]);
  });

  test('a graph too large for a Kafka message is refused in advance, and fits when packed', async () => {
    const chain = Array.from({ length: 40_000 }, (_, node) => [`n${node}`, `n${node + 1}`]);
    const prepare = (listing) => {
      const operator = { method: 'graph', k: 4, edges: chain, listing };
      return compile(testPipeline({ device: 'node', features: PLANTED_FEATURES, operator })).operator.prepare(
        1e6,
      );
    };
    await expect(prepare('rows')).rejects.toThrow(/40001 nodes would not fit.*listing to packed/);
    await expect(prepare('packed')).resolves.toBeUndefined();
  });
});
