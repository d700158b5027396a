import { describe, expect, test } from 'vitest';
import { gaussian, seededRandom } from '../../../operators/core/random.js';
import { assignAtLeastCost } from '../../../operators/core/tracking/assignment.js';
import { followClusters } from '../../../operators/core/tracking/follow.js';
import { NO_TRACKS } from '../../../operators/core/tracking/tracks.js';
import { runStream } from '../../support/embedded.js';
import { permutations } from '../../support/permutations.js';
import { CENTRES, stream, sum } from '../../support/readings.js';

/** Follows windows of [x, y, radius, weight] rows, and returns them in the shape of updates. */
function follow(windows, countIsFixed = false) {
  let state = NO_TRACKS;
  return windows.map((rows) => {
    const clusters = {
      centres: Float64Array.from(rows.flatMap(([x, y]) => [x, y])),
      radii: Float64Array.from(rows, (row) => row[2] ?? 1),
      weights: Float64Array.from(rows, (row) => row[3] ?? 500),
    };
    state = followClusters(state, clusters, 2, countIsFixed);
    return {
      changes: state.changes,
      centroids: state.tracks.map(({ id, centre }) => ({ id, position: [...centre] })),
    };
  });
}

function idAt({ centroids }, [x, y]) {
  const miss = ({ position }) => Math.hypot(position[0] - x, position[1] - y);
  return centroids.reduce((best, each) => (miss(each) < miss(best) ? each : best)).id;
}
const idsAt = (update, places) => places.map((place) => idAt(update, place));
const later = (updates, type) =>
  updates
    .slice(1)
    .flatMap(({ changes }) => changes.filter((change) => !type || change.type === type).map(({ id }) => id));

/** A subscriber that applies `changes` holds the published ids, and never sees one appear twice. */
function expectSoundIds(updates) {
  const [alive, seen] = [new Set(), new Set()];
  for (const { changes, centroids } of updates) {
    for (const { type, id } of changes) {
      expect(type === 'appeared' ? !seen.has(id) : alive.has(id)).toBe(true);
      if (type === 'appeared') [alive, seen].forEach((set) => set.add(id));
      if (type === 'vanished') alive.delete(id);
    }
    expect(centroids.map(({ id }) => id)).toEqual([...alive]);
  }
}

describe('the assignment solver', () => {
  test('equals brute force up to 7 columns, with ties, spare columns and forbidden pairs', () => {
    const random = seededRandom('assignment');
    for (let columns = 1; columns <= 7; columns++) {
      const orders = permutations(columns);
      for (let trial = 0; trial < 30; trial++) {
        const rows = trial % 2 ? columns : 1 + Math.floor(random() * columns);
        const draw = [random, () => Math.floor(3 * random()), () => (random() < 0.4 ? Infinity : random())][
          trial % 3
        ];
        const costs = Array.from({ length: rows }, () => Array.from({ length: columns }, () => draw()));
        const total = (order) => sum(costs.map((row, at) => row[order[at]]));
        const least = Math.min(...orders.map(total));
        const solve = () => assignAtLeastCost(rows, columns, (row, column) => costs[row][column]);
        if (least === Infinity) {
          expect(solve).toThrow(RangeError);
        } else {
          expect(new Set(solve()).size).toBe(rows);
          expect(total(solve())).toBeCloseTo(least, 12);
        }
      }
    }
  });
});

describe('following given clusters', () => {
  test('a dying cluster does not take the id of its neighbour', () => {
    const updates = follow([
      [
        [0, 0],
        [3, 0],
      ],
      [[0.1, 0]],
    ]);
    expect(updates[1].changes).toEqual([{ type: 'vanished', id: 1 }]);
  });

  test('a death at one end of a row and a birth at the other do not shift the ids between', () => {
    const row = (xs) => xs.map((x) => [x, 0]);
    const updates = follow([row([0, 3.5, 7, 10.5]), row([3.5, 7, 10.5, 14.3])]);
    expect(idsAt(updates[1], row([3.5, 7, 10.5, 14.3]))).toEqual([1, 2, 3, 4]);
  });

  test('a split leaves the id with the nearer part, and a merge with the nearer parent', () => {
    const updates = follow([
      [[0, 0]],
      [
        [3, 0],
        [-1, 0],
      ],
      [[2, 0]],
    ]);
    expect(
      idsAt(updates[1], [
        [-1, 0],
        [3, 0],
      ]),
    ).toEqual([0, 1]);
    expect(updates[2].centroids.map(({ id }) => id)).toEqual([1]);
  });

  test('a cluster that returns after vanishing gets a new id', () => {
    const updates = follow([CENTRES, [], CENTRES]);
    expect(idsAt(updates[2], CENTRES)).toEqual([3, 4, 5]);
    expectSoundIds(updates);
  });

  test('a lone cluster keeps its id over any jump only if the count is fixed', () => {
    const windows = [[[0, 0]], [[500, 0]]];
    expect(follow(windows, true)[1].changes).toEqual([{ type: 'moved', id: 0 }]);
    expect(idAt(follow(windows, false)[1], [500, 0])).toBe(1);
  });

  const onLine = (...windows) =>
    follow(
      windows.map((xs) => xs.map((x) => [x, 0])),
      true,
    );

  test.each([
    [
      [1, 301],
      [1201, 1501],
    ],
    [
      [1, 301, 601],
      [1201, 1501, 1801],
    ],
    [
      [0, 10],
      [120, 130],
    ],
  ])('clusters at %j are not those at %j, though they lie as far apart', (before, after) => {
    expect(onLine(before, after)[1].changes).toEqual([
      ...before.map((_, id) => ({ type: 'vanished', id })),
      ...after.map((_, at) => ({ type: 'appeared', id: before.length + at })),
    ]);
  });

  test('a cluster that stands still does not hand its id to a newcomer one gap further', () => {
    expect(onLine([1, 301], [301, 601])[1].changes).toEqual([
      { type: 'vanished', id: 0 },
      { type: 'appeared', id: 2 },
    ]);
  });

  test.each([
    [
      [1, 301],
      [201, 501],
    ],
    [
      [0, 10],
      [90, 100],
    ],
  ])('clusters at %j keep their ids through a common jump to %j', (before, after) => {
    const [, { changes, centroids }] = onLine(before, after);
    expect(changes).toEqual([0, 1].map((id) => ({ type: 'moved', id })));
    expect(centroids.map(({ position }) => position[0])).toEqual(after);
  });

  test('a creep too slow to see in one window is reported as it adds up', () => {
    const updates = follow(Array.from({ length: 21 }, (_, at) => [[0.05 * at, 0, 1, 1e6]]));
    expect(later(updates, 'moved').length).toBeGreaterThanOrEqual(3);
    expect(later(updates, 'moved').length).toBeLessThanOrEqual(4);
  });

  test('the pieces of a cloud may turn in silence, but not travel or part', () => {
    const cut = [
      [-0.8, 0],
      [0.8, 0],
    ];
    const movedTo = (rows) => later(follow([cut, rows]), 'moved');
    expect(
      movedTo([
        [-0.4, -0.7],
        [0.4, 0.7],
      ]),
    ).toEqual([]);
    expect(
      movedTo([
        [-0.8, 0.6],
        [0.8, 0.6],
      ]),
    ).toEqual([0, 1]);
    expect(
      movedTo([
        [-2, 0],
        [2, 0],
      ]),
    ).toEqual([0, 1]);
  });

  test('1,000 touching clusters keep their ids through jitter and shuffling, and ten deaths are found', () => {
    const random = seededRandom('grid');
    const grid = Array.from({ length: 1000 }, (_, at) => [2.5 * (at % 40), 2.5 * Math.floor(at / 40)]);
    const survivors = grid.filter((_, at) => at % 100 !== 55);
    const jitter = (rows) =>
      rows.map(([x, y]) => [
        x + 0.05 * gaussian(random),
        y + 0.05 * gaussian(random),
        1,
        400 + 200 * random(),
      ]);
    const updates = follow([grid, jitter(grid), jitter(survivors)], true);
    expect(idsAt(updates[2], survivors)).toEqual(idsAt(updates[0], survivors));
    expect(later(updates)).toEqual([55, 155, 255, 355, 455, 555, 655, 755, 855, 955]);
  });
});

describe.each(['bico', 'forgetful'])('through the stages, with %s', (method) => {
  async function run(k, options) {
    const updates = await runStream(
      { operator: { method, k, coresetSize: 30 * k } },
      stream({ perMinute: 300, ...options }),
    );
    expectSoundIds(updates);
    return updates;
  }

  async function expectFollowed(centresAt, minutes) {
    const updates = await run(centresAt(0).length, { centresAt, minutes });
    expect(later(updates, 'appeared')).toEqual([]);
    expect(idsAt(updates.at(-1), centresAt(minutes - 1))).toEqual(idsAt(updates[0], centresAt(0)));
    return updates;
  }

  test('only the cluster that moves is reported, and it keeps its id', async () => {
    const updates = await expectFollowed(
      (minute) => [
        [0, 0],
        [12 + 2 * minute, 0],
        [0, 12],
      ],
      10,
    );
    expect(new Set(later(updates, 'moved'))).toEqual(new Set([idAt(updates[0], [12, 0])]));
  });

  test('a cluster that jumps and stays keeps its id', async () => {
    await expectFollowed(
      (minute) => [
        [0, 0],
        [minute < 3 ? 40 : 55, 0],
        [0, 40],
      ],
      8,
    );
  });

  test('clusters that pass each other keep their ids', async () => {
    await expectFollowed(
      (minute) => [
        [3 * minute - 15, 2.5],
        [15 - 3 * minute, -2.5],
      ],
      11,
    );
  });

  test('clusters whose paths cross keep their ids', async () => {
    await expectFollowed(
      (minute) => [
        [3 * minute - 15, 0],
        [0, 3 * minute - 24],
      ],
      14,
    );
  });

  test('when one cluster dies and another splits, one id ends and one begins', async () => {
    const after = [
      [0, 0],
      [40, -1],
      [40, 9],
    ];
    const before = [
      [0, 0],
      [40, 0],
      [0, 40],
    ];
    const updates = await run(3, { minutes: 16, centresAt: (minute) => (minute < 3 ? before : after) });
    const [steady, parent, dead] = idsAt(updates[0], before);
    expect(later(updates, 'vanished')).toEqual([dead]);
    expect(idAt(updates.at(-1), after[0])).toBe(steady);
    expect(idsAt(updates.at(-1), after.slice(1)).sort()).toEqual([parent, 3]);
    expect(later(updates)).not.toContain(steady);
  });

  test.each([
    { k: 3, perMinute: 30 },
    { k: 1, perMinute: 30 },
    { k: 2, perMinute: 300 },
    { k: 4, perMinute: 1500 },
    { k: 6, perMinute: 600 },
  ])(
    'three steady clusters give no changes at k = $k with $perMinute readings a window',
    async ({ k, perMinute }) => {
      const centresAt = () => [
        [0, 0],
        [12, 0],
        [0, 20],
      ];
      expect(later(await run(k, { minutes: 20, perMinute, centresAt }))).toEqual([]);
    },
  );

  test.each([30, 300])('a spare centre stays in its cloud with %i readings a window', async (perMinute) => {
    const centresAt = () => [
      [0, 0],
      [12, 0],
      [0, 20],
    ];
    const updates = await run(4, { minutes: 50, perMinute, centresAt });
    // bico remembers no readings, so a centre that was down to one may get none, and then has to go.
    const wasDying = (at) => method === 'bico' && updates[at].centroids.some(({ weight }) => weight === 1);
    expect(updates.slice(1).filter(({ changes }, at) => changes.length > 0 && !wasDying(at))).toEqual([]);
  });
});

describe('through the stages, with windows that share no readings', () => {
  const run = (centresAt, minutes) =>
    runStream(
      { operator: { method: 'bico', k: centresAt(0).length } },
      stream({ perMinute: 300, centresAt, minutes }),
    );

  test('clusters that run through each other keep their ids', async () => {
    const centresAt = (minute) => [
      [3 * minute - 12, 0],
      [12 - 3 * minute, 0],
    ];
    const updates = await run(centresAt, 9);
    expect(idsAt(updates[8], centresAt(8))).toEqual(idsAt(updates[0], centresAt(0)));
  });

  test('clusters that all make the same far jump keep their ids', async () => {
    const centresAt = (minute) => CENTRES.map(([x, y]) => [x + (minute < 2 ? 0 : 100), y]);
    const updates = await run(centresAt, 5);
    expect(idsAt(updates[4], centresAt(4))).toEqual(idsAt(updates[0], CENTRES));
    expect(later(updates, 'moved')).toEqual([0, 1, 2]);
  });

  test('one cluster that jumps out of reach is a new one', async () => {
    const updates = await run(
      (minute) => [
        [0, 0],
        [minute < 2 ? 12 : 100, 0],
        [0, 12],
      ],
      4,
    );
    expect(updates[2].changes).toEqual([
      { type: 'vanished', id: idAt(updates[0], [12, 0]) },
      { type: 'appeared', id: 3 },
    ]);
  });
});
