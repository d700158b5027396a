import { describe, expect, test } from 'vitest';
import { Device, memoryStorage } from '../../../client/device.js';
import { testPipeline } from '../../support/embedded.js';
import { runSeeded } from '../../support/local-methods.js';
import { built, openBoth, planText } from '../../support/local-privacy.js';
import { PrivateDriver } from '../../support/private-stages.js';
import { MINUTE, START_MS } from '../../support/readings.js';

const { Space } = built('operators/core/geometry/space.js');
const { bandedChannel } = built('operators/methods/ldp-location/banded-channel.js');
const { denseChannel } = built('operators/privacy/estimators/channel.js');
const { piecewiseChannel } = built('operators/privacy/estimators/piecewise-estimates.js');
const { ldpLocationMechanism, positionOfCells } = built('operators/methods/ldp-location/mechanism.js');
const { readCells } = built('operators/methods/ldp-location/parameters.js');
const { fromPolar, reachOf, toPolar } = built('operators/methods/ldp-location/polar.js');
const { piecewiseFor, piecewiseLaw } = built('operators/privacy/randomisers/piecewise.js');
const { unitSpace } = built('tools/simulation/local-simulation.js');
const { seededCoins } = built('operators/privacy/noise/seeded-coins.js');
const { columnOf, SeededFleet } = built('tools/simulation/seeded-fleet.js');

const boxOf = (...ranges) => new Space(ranges.map((range) => ({ type: 'linear', range })));
const globeOf = (lat, lon) =>
  new Space([
    { type: 'lat', range: lat },
    { type: 'lon', range: lon },
  ]);
const fleetOf = (options, space = unitSpace(2)) =>
  new SeededFleet({ method: 'ldp-location', epsilon: 4, ...options }, space);
const planOf = (options, space) => fleetOf(options, space).planned[0];
const near = (values, digits) => values.map((value) => expect.closeTo(value, digits));

describe('direction and distance', () => {
  const { region } = planOf({ mechanism: 'direction', reference: [0.5, 2] }, boxOf([0, 2], [0, 10]));

  test('are measured on the ground, from the reference to the boundary', () => {
    const [turns, relative] = toPolar(region, [1.25 / 2, 3 / 10]);
    expect([2 * Math.PI * turns, relative]).toEqual(near([0.927295, 0.5], 6));
    expect([turns, 1 / 4, 1 / 2].map((own) => 10 * reachOf(region, own))).toEqual(near([2.5, 8, 0.5], 9));
    expect(planOf({ mechanism: 'direction' }, globeOf([59, 61], [10, 12])).region.sides).toEqual(
      near([1, 0.5], 9),
    );
  });

  test('give back any position, on an edge, at a corner or at the reference', () => {
    const coins = seededCoins('places');
    const edges = [0, 0.25, 1].flatMap((a) => [0, 0.2, 1].map((b) => [a, b]));
    for (const point of [...edges, ...Array.from({ length: 300 }, () => [coins.uniform(), coins.uniform()])])
      expect(fromPolar(region, toPolar(region, point))).toEqual(near(point, 9));
  });

  test('decode to a place in the region, whatever the cells', () => {
    const plan = { ...planOf({ mechanism: 'direction' }), region };
    const places = Array.from({ length: 1024 }, (_, cell) =>
      [0, 1023].map((far) => positionOfCells(plan, [cell, far])),
    );
    expect(places.flat(2).filter((fraction) => !(fraction > 0 && fraction < 1))).toEqual([]);
  });

  test('have the windows of the thesis', () => {
    const windowOf = (shape, reading, scale) => {
      const law = piecewiseLaw(shape, reading);
      const [least, most] = [Math.min(...law), Math.max(...law)];
      const isInside = (chance) => chance > (least + most) / 2;
      const ends = [law.findIndex(isInside), law.findLastIndex(isInside) + 1];
      const chance = law.reduce((sum, own) => sum + (own > least ? own : 0), 0);
      return [...ends.map((cell) => (scale * cell) / shape.cells), chance];
    };
    expect(windowOf(piecewiseFor(6, 'circular'), 1 / 12, 2)).toEqual(near([0.119, 0.214, 0.95], 2));
    const disc = planOf({ epsilon: 5, mechanism: 'direction', shape: 'disc', tracks: true });
    const [turns, relative] = toPolar(disc.region, [0.25, 0.5]);
    expect(windowOf(disc.axes[0], turns, 2).slice(0, 2)).toEqual(near([0.87, 1.13], 2));
    expect(windowOf(disc.axes[1], relative, 1).slice(0, 2)).toEqual(near([0.32, 0.676], 2));
    expect(planOf({ mechanism: 'direction' }).axes).toMatchObject([
      { window: 184, scatter: 942922139 },
      { window: 391, scatter: 2649225019 },
    ]);
  });
});

test.each([{}, { tracks: true }, { mechanism: 'direction' }, { mechanism: 'direction', shape: 'disc' }])(
  'with %j the worst ratio over positions and pairs of cells is the published one',
  (options) => {
    const plan = planOf(options);
    const places = [0, 0.3, 0.5, 0.52, 1].flatMap((a) => [0, 0.48, 0.5, 1].map((b) => [a, b]));
    const laws = places.map((place) =>
      (plan.region ? toPolar(plan.region, place) : place).map((value, axis) =>
        piecewiseLaw(plan.axes[axis], value),
      ),
    );
    // The two cells are drawn independently, so the worst pair is the worst of each.
    const ratio = (one, other, axis) =>
      Math.max(...one[axis].map((chance, cell) => chance / other[axis][cell]));
    const worst = Math.max(
      ...laws.flatMap((one) => laws.map((other) => ratio(one, other, 0) * ratio(one, other, 1))),
    );
    const { epsilon } = ldpLocationMechanism(plan);
    expect(Math.log(worst)).toBeCloseTo(epsilon, 12);
    expect(epsilon).toBeLessThanOrEqual(4);
    expect(epsilon).toBeGreaterThan(4 - 1e-8);
  },
);

test.each([
  ['coordinates', 0.279],
  ['direction', 0.257],
  ['chained', 0.328],
])('single positions by %s are off by %d of the side on average', (mechanism, expected) => {
  const plan = planOf({ mechanism, tracks: true });
  const [{ residual }, coins] = [ldpLocationMechanism(plan), seededCoins(mechanism)];
  const [track, reports] = [new Float64Array(residual.length), 15_000];
  let miss = 0;
  for (let at = 0; at < reports; at++) {
    const point = Float64Array.of(coins.uniform(), coins.uniform());
    const [a, b] = positionOfCells(plan, readCells(residual.randomise(track, point, coins)));
    miss += Math.hypot(a - point[0], b - point[1]) / reports;
  }
  expect(Math.abs(miss / expected - 1)).toBeLessThan(0.02);
});

test.each(['coordinates', 'direction'])(
  'the map by %s gives back three hot spots and their weights',
  async (mechanism) => {
    const centres = [
      [0.25, 0.25],
      [0.5, 0.75],
      [0.75, 0.3],
    ];
    const noise = seededCoins('spots').normals(new Float64Array(2 * 45_000));
    const rows = noise.map((own, at) => centres[(at >> 1) % 3][at % 2] + 0.04 * own);
    const solution = await fleetOf({ mechanism, k: 3, resolution: 32 }).window(rows);
    const found = [0, 2, 4].map((at) => [...solution.clusters.centres.subarray(at, at + 2)]).sort();
    expect(found).toEqual(centres.map((centre) => near(centre, 1.6)));
    expect([...solution.clusters.weights]).toEqual(near([15_000, 15_000, 15_000], -3.2));
    expect(columnOf(solution, 'density', 'share').reduce((sum, share) => sum + share)).toBeCloseTo(1, 3);
    expect(solution.notes).toEqual([]);
  },
);

test.each(['sliding', 'centred', 'circular'])(
  'the banded channel of a %s window is the dense one',
  (placement) => {
    const rows = piecewiseChannel(piecewiseFor(2, placement), 13, 13);
    const given = seededCoins('channel').normals(new Float64Array(13));
    for (const way of ['forward', 'backward']) {
      const [banded, dense] = [bandedChannel, denseChannel].map((channelOf) => {
        const result = new Float64Array(13).fill(NaN);
        channelOf(rows)[way](given, result);
        return [...result];
      });
      expect(banded).toEqual(near(dense, 12));
    }
  },
);

test('too few devices for the budget earn a warning', async () => {
  const { notes } = await fleetOf({ epsilon: 1, k: 2, resolution: 4 }).window(new Float64Array(400));
  expect(notes).toEqual([expect.stringContaining('The signal is weak')]);
});

describe('a lat/lon pair', () => {
  const operator = { method: 'ldp-location', epsilon: 12, k: 1, resolution: 24 };
  const pair = (lon) => [{ lat: 'x', lon: 'y', range: { lat: [-30, 0], lon } }];

  test('round the whole globe has a hot spot on the date line, on a file and on a device alike', async () => {
    const features = pair([-180, 180]);
    const readings = Array.from({ length: 2000 }, (_, at) => ({
      x: -17,
      y: at % 2 ? 175 : -175,
      t: START_MS,
    }));
    const [{ centroids }] = await runSeeded({ features, operator }, readings);
    expect(centroids[0].position.map(Math.abs)).toEqual(near([17, 180], -0.7));

    const driver = await PrivateDriver.start({ features, operator });
    driver.append(await driver.reportsOf(Array(30).fill({ x: -17, y: 270 })));
    expect((await driver.closeWindow()).centroids[0].position).toEqual(near([-17, -90], -1.4));
  });

  test('is clipped to its region, and has a mean with a standard error', async () => {
    const readings = Array(2000).fill({ x: 50, y: 12, t: START_MS });
    const [{ estimates }] = await runSeeded({ features: pair([10, 20]), operator }, readings);
    expect(estimates.map(({ name }) => name)).toEqual(['x', 'y']);
    estimates.forEach(({ value, standardError }, at) => {
      expect(Math.abs(value - [0, 12][at])).toBeLessThan(4 * standardError);
      expect(standardError).toBeLessThan(0.15);
    });
  });

  test('needs a region on the globe', () => {
    expect(() => testPipeline({ features: pair([170, 190]), operator })).toThrow(/between -180 and 180/);
    const features = [{ lat: 'x', lon: 'y', range: [0, 1] }];
    expect(() => testPipeline({ features, operator })).toThrow(/lat: \[south, north\]/);
  });
});

describe('tracks', () => {
  const operator = { method: 'ldp-location', epsilon: 4, mechanism: 'chained', tracks: true };
  const settings = { operator, privacy: { minBatch: 1 } };
  const limits = { maxEpsilon: 4, totalEpsilon: 9, allowTracks: true };

  test('keep their pseudonym and count their cost through restarts, until the budget is spent', async () => {
    const [driver, storage] = [await PrivateDriver.start(settings), memoryStorage()];
    const [{ text }] = await driver.knownPlans();
    const report = (reading) => new Device({ ...limits, storage }).report(text, reading, driver.nowMs);
    for (const x of [1, 2]) {
      const bytes = await report({ x, y: 3.14159 });
      expect(await report({ x: 9, y: 9 })).toEqual(bytes);
      driver.append([bytes]);
      await driver.closeWindow();
    }
    await expect(report({ x: 1, y: 1 })).rejects.toMatchObject({ code: 'LIMIT' });
    const rows = driver.updates.flatMap(({ tables }) => tables.tracks.rows);
    const place = [expect.any(Number), expect.any(Number)];
    expect(rows).toEqual([0, 1].map((sequence) => [rows[0][0], sequence, ...place, 4 + 4 * sequence]));
    // What the device remembers of its way is the output that it sent.
    const [[, track]] = JSON.parse(await storage.load()).residuals;
    expect(track.slice(-2).map((fraction) => 20 * fraction - 4)).toEqual(near(rows[1].slice(2, 4), 9));
  });

  test("need the device's consent", async () => {
    const [{ text }] = await (await PrivateDriver.start(settings)).knownPlans();
    const device = new Device({ ...limits, allowTracks: undefined, storage: memoryStorage() });
    await expect(device.report(text, { x: 1, y: 1 }, START_MS)).rejects.toThrow(/allowTracks/);
    expect(await device.spentEpsilon()).toBe(0);
  });

  test('never start from what a device kept for another method', async () => {
    const storage = memoryStorage();
    const device = new Device({ ...limits, storage });
    const text = planText({ method: 'ldp-location', parameters: planOf(operator) });
    await device.report(text, [20, 600], START_MS);
    const stored = JSON.parse(await storage.load());
    const [[owner]] = stored.residuals;
    await storage.save(
      JSON.stringify({
        ...stored,
        residuals: [[owner.replace('ldp-location', 'fedsel'), [7, 7, 7, 7, 0.5, 0.5]]],
      }),
    );
    const opened = await openBoth(await device.report(text, [20, 600], START_MS + MINUTE), text);
    expect(Buffer.from(opened).readUInt32LE(8)).toBe(0);
    expect(JSON.parse(await storage.load()).residuals).toHaveLength(1);
  });

  test('earn nothing from shuffling, and list the same devices in each window when there are too many', async () => {
    const features = ['x', 'y'].map((name) => ({ name, range: [0, 1] }));
    const readings = Array.from({ length: 2000 }, (_, at) => ({
      x: 0.2,
      y: 0.7,
      device: `d${at % 1000}`,
      t: START_MS + 60 * at,
    }));
    const updates = await runSeeded(
      { features, device: 'device', operator: { ...operator, epsilon: 1, maxTracks: 7 } },
      readings,
    );
    const [first, second] = updates.map((update) => columnOf(update, 'tracks', 'pseudonym'));
    expect([new Set(first).size, second]).toEqual([7, first]);
    expect(updates[1].privacy).toMatchObject({
      epsilon: expect.closeTo(1, 6),
      delta: 0,
      spent: expect.closeTo(2, 6),
    });
    expect(updates[1].notes).toEqual(['Only 7 of the 1000 tracks are listed, as maxTracks says.']);
  });
});

test.each([
  [{}, unitSpace(3), /one lat\/lon pair or two features, and there are 3/],
  [{}, globeOf(null, null), /range: \{ lat: \[40.6, 40.9\]/],
  [{ mechanism: 'direction' }, globeOf([0, 1], [-180, 180]), /wraps round/],
  [{ mechanism: 'direction', reference: [0, 0.5] }, unitSpace(2), /strictly inside/],
  [{ mechanism: 'direction', reference: [0.2, 0.5], shape: 'disc' }, unitSpace(2), /Remove reference/],
  [{ reference: [0.2, 0.5] }, unitSpace(2), /reference needs/],
  [{ shape: 'disc' }, unitSpace(2), /a disc needs/],
  [{ mechanism: 'chained' }, unitSpace(2), /tracks: true/],
  [{ mechanism: 'chained', tracks: true, k: 2 }, unitSpace(2), /Remove k/],
])('%j is refused with the way out', (options, space, message) => {
  expect(() => fleetOf(options, space)).toThrow(message);
});

test('the bootstrap gives hot spots and cells the spread that they have from window to window', async () => {
  const coins = seededCoins('two towns');
  const draw = () =>
    Float64Array.from({ length: 4000 }, (_, at) => (at % 4 < 2 ? 0.2 : 0.65) + 0.15 * coins.uniform());
  const fleet = fleetOf({ k: 2, resolution: 8, resamples: 6 });
  const windows = [];
  while (windows.length < 30) windows.push((await fleet.window(draw())).tables);
  const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
  const variance = (values) => mean(values.map((value) => (value - mean(values)) ** 2));
  const ratioOf = (rows, columns) =>
    Math.sqrt(
      mean(rows.map((row) => row.at(-1) ** 2)) /
        columns.reduce((sum, column) => sum + variance(rows.map((row) => row[column])), 0),
    );
  const spots = windows.map(({ hotSpots }) => hotSpots.rows.find(([x]) => x < 0.5));
  const cells = windows.map(({ density }) => density.rows.find(([x, y]) => x === 5 / 16 && y === 5 / 16));
  for (const ratio of [ratioOf(spots, [0, 1]), ratioOf(cells, [2])]) {
    expect(ratio).toBeGreaterThan(0.7);
    expect(ratio).toBeLessThan(1.45);
  }
});
