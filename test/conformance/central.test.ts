// The promises of operators/privacy/central/central-contract.ts, checked for every algorithm of dp-kmeans.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { BarycastError } from '../../common/errors.js';
import { seededRandom } from '../../operators/core/random.js';
import { epsilonOfRho } from '../../operators/privacy/accountant/concentrated.js';
import { methods } from '../../operators/registry.js';
import { projectPath } from '../../tools/project.js';
import { compile } from '../../topology/pipeline/compile.js';
import { updateCodec } from '../../topology/updates/update-codec.js';
import {
  FEATURES,
  moveOf,
  noNoise,
  onTopic,
  OPERATOR,
  recording,
  replaying,
  seededCurator,
  weightOf,
} from '../support/central-privacy.js';
import { cli, jsonLines } from '../support/cli.js';
import { TestDriver, testPipeline } from '../support/embedded.js';
import { built } from '../support/local-privacy.js';
import { mutationsOf } from '../support/mutations.js';
import { CENTRES, MINUTE, START_MS, stream, sum } from '../support/readings.js';

const VARIANTS = [
  { algorithm: 'grid' },
  { algorithm: 'hybrid' },
  { algorithm: 'lloyd' },
  { algorithm: 'tree' },
  { algorithm: 'tree', cover: true },
  { algorithm: 'tree', centre: 'median' },
  { algorithm: 'tree', centre: 'geometric-median' },
  { algorithm: 'evolution' },
  { algorithm: 'coreset', epsilon: 8 },
];
const readings = stream({ minutes: 1, perMinute: 3000 }).map((reading, at) => ({
  ...reading,
  device: `d${at % 3000}`,
}));
const hex = (bytes) => Buffer.from(bytes).toString('hex');

/** An operator of the built code, and its summary of `rows`, which have a coordinate of 0 to 1 for each feature. */
function summarize(operator, rows, overrides = {}) {
  const pipeline = testPipeline({
    features: FEATURES,
    device: 'device',
    operator: { ...OPERATOR, ...operator },
    ...overrides,
  });
  const { central, space } = built('topology/pipeline/compile.js').compile(pipeline);
  const coordinates = new Float64Array(rows.length * space.dims);
  rows.forEach(({ values }, row) => space.embed(values, coordinates, row));
  const summary = central.open({ seed: '' });
  const columns = {
    dims: space.dims,
    coordinates,
    timesMs: new Float64Array(rows.length),
    devices: rows.map(({ device }) => device),
  };
  summary.add(columns, 0, rows.length);
  return {
    central,
    summary,
    release: (curator) => central.release(summary, curator)(0, { random: seededRandom('solve') }),
  };
}
const rows = readings.map(({ x, y, device }) => ({ values: [x, y], device }));

async function run(operator, data, { partitions = 1, batch = Infinity, restarts = false } = {}) {
  const exchanges = [];
  const overrides = { features: FEATURES, device: 'device', operator: { ...OPERATOR, ...operator } };
  const driver = new TestDriver(overrides, {
    partitions,
    curator: recording(seededCurator('run'), exchanges),
  });
  for (let from = 0; from < data.length; from += batch) {
    const slice = data.slice(from, from + batch);
    for (let partition = 0; partition < partitions; partition++)
      await driver.send(
        slice.filter((_, at) => at % partitions === partition),
        { partition },
      );
    if (restarts) driver.restart();
  }
  return { updates: await driver.finish(), exchanges };
}

/** How far each statistic moves from one release to another that is given the same answers, in sensitivities. */
async function movesBetween(first, second) {
  const [exchanges, moves] = [[], []];
  await first.release(recording(seededCurator('neighbours'), exchanges));
  await second.release(replaying(exchanges, (shift) => moves.push(moveOf(shift))));
  expect(moves).toHaveLength(exchanges.length);
  return { moves: moves.map((move, at) => move / exchanges[at].query.sensitivity), exchanges };
}

function expectWithin({ epsilon, delta }, queries) {
  const total = (key) => sum(queries.map((query) => query[key] ?? 0));
  const spent = total('epsilon') + epsilonOfRho(total('rho'), delta - total('delta'));
  expect(spent).toBeLessThan(epsilon * (1 + 1e-9));
  return spent;
}

describe.each(VARIANTS)('%j', (variant) => {
  test('finds three plain clusters, spends what it says, and publishes no exact figure', async () => {
    const { summary, central, release } = summarize(variant, rows);
    const [before, exchanges] = [hex(summary.snapshot()), []];
    const { clusters } = await release(recording(seededCurator('plain'), exchanges));
    expect(hex(summary.snapshot())).toBe(before);
    const found = [0, 1, 2].map((at) =>
      [...clusters.centres.subarray(2 * at, 2 * at + 2)].map((value) => 20 * value - 4),
    );
    for (const [x, y] of CENTRES)
      expect(Math.min(...found.map(([u, v]) => Math.hypot(u - x, v - y)))).toBeLessThan(0.5);
    const cost = central.costOf(1);
    expect(cost.epsilon).toBe(variant.epsilon ?? 4);
    expect(
      expectWithin(
        cost,
        exchanges.map(({ query }) => query),
      ),
    ).toBeGreaterThan(0.6 * cost.epsilon);
  });

  test.each(['device', 'event'])(
    'one more %s moves no statistic by more than its sensitivity',
    async (unit) => {
      const features = [
        { name: 'x', range: [990, 1010] },
        { name: 'y', range: [-3, 0.001] },
      ];
      const usual = rows
        .slice(0, 1500)
        .map(({ values: [x, y], device }) => ({ values: [994 + x, (y - 16) / 7], device }));
      const random = seededRandom('wild');
      const wild = Array.from({ length: unit === 'device' ? 10_000 : 1 }, () => ({
        values: [1e9 * random(), -1e30 * random()],
        device: 'wild',
      }));
      const [without, added] = [usual, [...wild, ...usual]].map((each) =>
        summarize({ ...variant, unit }, each, { features }),
      );
      const { moves } = await movesBetween(without, added);
      expect(Math.max(...moves)).toBeLessThanOrEqual(1);
      expect(Math.max(...moves.slice(unit === 'device' ? 1 : 0))).toBeGreaterThan(0.99);
    },
  );

  test('an empty window has a release of the same shape', async () => {
    const { clusters } = await summarize(variant, []).release(seededCurator('empty'));
    expect([clusters.centres.length, clusters.weights.length]).toEqual([6, 3]);
    expect([...clusters.centres].filter((value) => !(value >= 0 && value <= 1))).toEqual([]);
    expect([...clusters.weights].filter((weight) => !(weight >= 0 && weight < 100))).toEqual([]);
  });
});

test.each(['lloyd', 'tree', 'evolution'])('%s keeps its sensitivity on 20 features', async (algorithm) => {
  const features = Array.from({ length: 20 }, (_, at) => ({ name: at + 1, range: [990, 1010] }));
  const wide = rows
    .slice(0, 600)
    .map(({ values, device }) => ({ values: features.map((_, at) => 994 + values[at % 2]), device }));
  const wild = { values: features.map(() => 1e9), device: 'wild' };
  const operator = {
    algorithm,
    epsilon: 1,
    expectedCount: 600,
    ...(algorithm !== 'lloyd' && { shape: 'ball' }),
  };
  const [without, added] = [wide, [...wide, wild]].map((each) => summarize(operator, each, { features }));
  expect(Math.max(...(await movesBetween(without, added)).moves)).toBeLessThanOrEqual(1);
});

test.each([
  ['device', 'lloyd', 400],
  ['event', 'lloyd', 400],
  ['device', 'tree', 400],
  ['device', 'grid', 100],
])(
  'a %s that displaces another at the limit costs no more than is stated, for %s',
  async (unit, algorithm, maxPoints) => {
    const operator = { unit, algorithm, maxPoints };
    const full = summarize(operator, rows.slice(0, 900));
    const neighbours = rows.slice(900, 930).map((row) => summarize(operator, [row, ...rows.slice(0, 900)]));
    const sumsOf = ({ summary }) => sum(summary.populations().get(0).sums);
    const { moves, exchanges } = await movesBetween(
      full,
      neighbours.find((each) => sumsOf(each) !== sumsOf(full)),
    );
    expect(Math.max(...moves)).toBeLessThanOrEqual(2);
    const doubled = exchanges.map(({ query }) =>
      query.name === 'kept units'
        ? query
        : { epsilon: 2 * (query.epsilon ?? 0), rho: 4 * (query.rho ?? 0), delta: 2 * (query.delta ?? 0) },
    );
    expectWithin(full.central.costOf(1), doubled);
    expect(full.summary.snapshot().length).toBeLessThan(60 * maxPoints);
    expect((await full.release(seededCurator('full'))).notes.at(-1)).toMatch(/operator.maxPoints/);
  },
);

test.each([
  { unit: 'device', algorithm: 'hybrid' },
  { unit: 'event', algorithm: 'hybrid' },
  { unit: 'event', algorithm: 'lloyd' },
  { unit: 'device', algorithm: 'lloyd', maxPoints: 400 },
  { unit: 'event', algorithm: 'lloyd', maxPoints: 400 },
])('with %j, order, batches, partitions and restarts change no integer', async (operator) => {
  const chatty = readings.slice(0, 2000).map((reading, at) => ({ ...reading, device: `d${at % 701}` }));
  const whole = await run(operator, chatty);
  expect(await run(operator, chatty.toReversed(), { partitions: 3, batch: 311, restarts: true })).toEqual(
    whole,
  );
});

test('each option changes the result', async () => {
  const changes = {
    k: [{}, 4],
    epsilon: [{}, 2],
    delta: [{ algorithm: 'tree' }, 1e-9],
    expectedCount: [{}, 400],
    unit: [{}, 'event'],
    totalEpsilon: [{}, 4],
    algorithm: [{}, 'lloyd'],
    maxPoints: [{}, 100],
    gridSize: [{ epsilon: 1 }, 'count-only'],
    form: [{ algorithm: 'lloyd' }, 'plain'],
    centre: [{ algorithm: 'tree' }, 'median'],
    cover: [{ algorithm: 'tree' }, true],
    shape: [{ algorithm: 'tree' }, 'ball'],
    reweight: [{ algorithm: 'coreset', k: 1 }, false],
  };
  // When a window is published is tested with the stages.
  expect([...Object.keys(changes), 'method', 'publishAfter'].sort()).toEqual(
    Object.keys(methods['dp-kmeans'].options.shape).sort(),
  );
  const few = readings.slice(0, 400).map((reading, at) => ({ ...reading, device: `d${at % 350}` }));
  for (const [key, [base, value]] of Object.entries(changes))
    expect((await run({ ...base, [key]: value }, few)).updates, key).not.toEqual(
      (await run(base, few)).updates,
    );
});

test('steady data keeps its ids, and updates hold no exact figure and survive JSON and Avro', async () => {
  const { updates } = await run({ unit: 'event' }, stream({ minutes: 5 }));
  expect(updates.slice(1).flatMap(({ changes }) => changes)).toEqual([]);
  expect(updates[0]).toMatchObject({
    count: null,
    cost: null,
    centroids: Array(3).fill({ radius: null }),
    notes: ['auto chose the algorithm grid.'],
    privacy: { model: 'central', unit: 'event', epsilon: 4, delta: 0, localEpsilon: null, simulated: true },
  });
  const [withCoreset] = (await run({ algorithm: 'coreset', epsilon: 8 }, readings)).updates;
  const { columns, rows: points } = withCoreset.tables.coreset;
  expect(columns).toEqual(['x', 'y', 'weight']);
  expect(sum(points.map(([, , weight]) => weight))).toBeCloseTo(weightOf(withCoreset));
  for (const codec of [updateCodec('json'), updateCodec('avro')])
    for (const update of [updates[0], withCoreset])
      expect(codec.decode(codec.encode(update))).toEqual(update);
});

test.each([{ unit: 'device' }, { unit: 'event' }, { unit: 'event', algorithm: 'lloyd' }])(
  'with %j, a damaged snapshot is refused cleanly, or still works',
  async (variant) => {
    const operator = { ...OPERATOR, expectedCount: 20, ...variant };
    const { central } = compile(testPipeline({ features: FEATURES, device: 'device', operator }));
    let refused = 0;
    for (const bytes of mutationsOf(summarize(operator, rows.slice(0, 20)).summary.snapshot(), 150)) {
      try {
        await central.solve(central.restore(bytes), { random: seededRandom('damaged') });
      } catch (error) {
        expect(error).toBeInstanceOf(BarycastError);
        refused++;
      }
    }
    expect(refused).toBeGreaterThan(50);
  },
);

// Fixtures are never edited. To add some for a new format:  NEW_FIXTURE=dp-kmeans/<name> npx vitest run central.test
test('goes on from the state of every release', async () => {
  const folder = projectPath('test/fixtures/dp-kmeans');
  const send = (driver, minute, partition, stampMs = START_MS + minute * MINUTE) =>
    driver.send(
      readings
        .slice(30 * partition, 30 * partition + 30)
        .map((reading) => ({ ...reading, t: START_MS + minute * MINUTE })),
      { partition, stampMs },
    );
  if (process.env.NEW_FIXTURE?.startsWith('dp-kmeans/')) {
    const stored = [];
    for (const operator of [{ unit: 'device' }, { unit: 'event' }, { unit: 'event', algorithm: 'lloyd' }]) {
      // One partition is a pane ahead, and the first release waits for its time.
      const first = onTopic({ operator, window: { grace: '0s' } }, { partitions: 2 });
      for (const [minute, partition] of [
        [0, 0],
        [0, 1],
        [1, 0],
        [1, 1],
        [2, 0],
      ])
        await send(first, minute, partition);
      first.restart();
      const states = first.driver.states.map((state) => [...state].map(([key, bytes]) => [key, hex(bytes)]));
      stored.push({ operator, states });
    }
    mkdirSync(folder, { recursive: true });
    writeFileSync(
      projectPath('test/fixtures', `${process.env.NEW_FIXTURE}.json.gz`),
      gzipSync(JSON.stringify(stored)),
      { flag: 'wx' },
    );
  }
  for (const { operator, states: stored } of readdirSync(folder).flatMap((file) =>
    JSON.parse(gunzipSync(readFileSync(`${folder}/${file}`))),
  )) {
    const states = stored.map(
      (entries) => new Map(entries.map(([key, bytes]) => [key, Buffer.from(bytes, 'hex')])),
    );
    const driver = onTopic({ operator, window: { grace: '0s' } }, { states, curator: noNoise });
    await send(driver, 2, 1);
    const updates = await driver.finish();
    expect(updates.map((update) => [update.sequence, weightOf(update)])).toEqual([
      [0, 60],
      [1, 60],
      [2, 60],
    ]);
    expect(updates[2].privacy.spent).toBe(operator.unit === 'device' ? 12 : 4);
  }
});

test('has a page in the docs, and an example whose noise does not come from the seed', async () => {
  expect(existsSync(projectPath('docs/methods/dp-kmeans.md'))).toBe(true);
  const runs = await Promise.all([1, 2].map(() => cli(['run', projectPath('examples/dp-kmeans.yaml')])));
  for (const { code, stderr } of runs)
    expect({ code, stderr: stderr.replace(/^\d+% .*\n/gm, '') }).toEqual({ code: 0, stderr: '' });
  const [[first], [second]] = runs.map(({ stdout }) => jsonLines(stdout));
  expect(first).toMatchObject({ method: 'dp-kmeans', privacy: { epsilon: 1, spent: 1, simulated: false } });
  expect(first.centroids).not.toEqual(second.centroids);
});
