import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { fleet, localCases } from '../../conformance/local-cases.js';
import { cli, tempFile, toJsonLines } from '../../support/cli.js';
import { built } from '../../support/local-privacy.js';

const { definePipeline, planPrivacy, runFile } = built('client/index.js');
const { planPage, planText } = built('cli/plan/render.js');
const { readCentroids } = built('topology/tooling/planner/published-centroids.js');
const { namesOfKind } = built('operators/registry.js');

const FEATURES = ['x', 'y'].map((name) => ({ name, range: [-4, 16] }));
const MEAN = { method: 'ldp-mean', epsilon: 4, featuresPerReport: 1 };
const CENTRAL = { method: 'dp-kmeans', k: 3, epsilon: 1, expectedCount: 2000 };

const onTopic = (operator, rest) =>
  definePipeline({
    name: 'fleet',
    source: { topic: 'in' },
    kafka: { brokers: ['127.0.0.1:1'] },
    window: { every: '1m' },
    features: FEATURES,
    operator,
    ...rest,
  });
const onFile = (operator, readings, rest) =>
  definePipeline({
    source: { file: tempFile('fleet.jsonl', toJsonLines(readings)) },
    features: FEATURES,
    operator,
    ...rest,
  });
const budgetOf = async (pipeline, options) =>
  (await planPrivacy(pipeline, { epsilons: [], ...options })).budget;
const firstUpdate = async (pipeline) => (await runFile(pipeline).next()).value;

describe('a target under local privacy', () => {
  const question = { devices: 10_000, targetEpsilon: 1 };

  test.each([
    ['piecewise', 4.797, 4330],
    ['one-bit', 5.47, 2203],
  ])('gives the largest epsilon and smallest batch for %s', async (mechanism, epsilon, smallestBatch) => {
    expect((await budgetOf(onTopic({ ...MEAN, mechanism }), question)).target).toEqual({
      epsilon: 1,
      delta: 1e-6,
      isMet: true,
      operator: { epsilon: expect.closeTo(epsilon, 2.6) },
      smallestBatch,
    });
  });

  test('composes windows more tightly than the ledger adds them', async () => {
    const { total, spent, window } = await budgetOf(onTopic({ ...MEAN, mechanism: 'one-bit' }), {
      devices: 10_000,
      windows: 24,
    });
    expect([window.epsilon, total.epsilon, spent.epsilon]).toEqual([
      expect.closeTo(0.4108, 3),
      expect.closeTo(2.25, 2),
      24 * window.epsilon,
    ]);
  });

  test('is met at what is recommended, and missed a step beyond', async () => {
    const privacy = { assumedCorrupt: 40 };
    const tiered = (epsilon) =>
      onTopic({ ...MEAN, epsilon, tiers: [{ epsilon: 0.2, share: 0.5 }] }, { privacy });
    const { operator, smallestBatch, isMet } = (
      await budgetOf(tiered(2), { devices: 300, targetEpsilon: 1, targetDelta: 1e-4 })
    ).target;
    const meets = async (epsilon, devices) =>
      (await budgetOf(tiered(epsilon), { devices, targetDelta: 1e-4 })).total.epsilon <= 1;
    expect([isMet, await meets(operator.epsilon, 300), await meets(operator.epsilon + 0.001, 300)]).toEqual([
      false,
      true,
      false,
    ]);
    expect([await meets(2, smallestBatch), await meets(2, smallestBatch - 1)]).toEqual([true, false]);
    const plain = await budgetOf(onTopic({ ...MEAN, epsilon: 2 }), {
      devices: 300,
      targetEpsilon: 1,
      targetDelta: 1e-4,
    });
    expect(smallestBatch).toBe(2 * (plain.target.smallestBatch + 40));
  });

  test('takes nothing for shuffling when devices are tracked', async () => {
    const plan = await planPrivacy(onTopic({ method: 'ldp-location', epsilon: 4, tracks: true }), {
      devices: 1e6,
      windows: 10,
      targetEpsilon: 5,
    });
    expect(plan.budget).toMatchObject({
      total: { epsilon: expect.closeTo(40, 4), delta: 0 },
      target: { operator: { epsilon: 0.5 }, smallestBatch: null },
    });
    expect(plan.notes.join()).toMatch(/shuffling earns nothing/);
  });

  test('that is out of reach gets a plain answer', async () => {
    const plan = await planPrivacy(onTopic({ ...MEAN, epsilon: 20 }), { devices: 5, targetEpsilon: 0.001 });
    expect(plan.budget.target).toMatchObject({ isMet: false, operator: null, smallestBatch: null });
    expect(planText(plan)).toMatch(
      /no operator.epsilon that the method takes meets it.\n.*no number of devices meets it[^]*never released/,
    );
  });
});

test('dealt tokens and unprotected categories get nothing for a crowd', async () => {
  const features = [{ name: 'mode', categories: ['a', 'b'] }];
  const plan = (options) =>
    planPrivacy(
      onTopic(
        { method: 'ldp-histogram', epsilon: 2, expectedCount: 1000, ...options },
        { features, source: { file: '-' } },
      ),
      { windows: 4, targetEpsilon: 1 },
    );
  const dealt = (await plan({ mechanism: 'joint' })).budget;
  expect(dealt.total.epsilon).toBeCloseTo(4 * dealt.window.epsilon, 1);
  expect(dealt.target.smallestBatch).toBeNull();
  const { total } = (await plan({ mechanism: 'joint', ...dealt.target.operator })).budget;
  expect(total.epsilon).toSatisfy((epsilon) => epsilon <= 1 && epsilon > 0.99);
  const open = await plan({ mechanism: 'per-item', budgets: { a: 'unprotected' } });
  expect(open.budget).toMatchObject({
    total: { epsilon: Infinity },
    target: { isMet: false, operator: null, smallestBatch: null },
  });
  expect(planText(open)).toMatch(/4 windows together +no bound/);
});

test('many windows cost what dp-accounting 0.6.0 finds', async () => {
  const totals = [
    await budgetOf(onTopic({ ...MEAN, epsilon: 2 }), { devices: 1000, windows: 10 }),
    await budgetOf(onTopic(MEAN), { devices: 10_000, windows: 365, targetDelta: 1e-8 }),
    await budgetOf(onTopic({ ...CENTRAL, algorithm: 'evolution', maxPoints: 100 }), { windows: 24 }),
  ];
  [1.8445, 18.5189, 5.7053].forEach((theirs, at) =>
    expect(Math.abs(totals[at].total.epsilon / theirs - 1)).toBeLessThan(0.002),
  );
});

describe('a target under central privacy', () => {
  test('is shared among windows, which hopping windows have paid for already', async () => {
    const question = { windows: 24, targetEpsilon: 6 };
    expect((await budgetOf(onTopic(CENTRAL), question)).target).toMatchObject({
      isMet: false,
      operator: { epsilon: 0.25 },
    });
    const hopping = { window: { every: '1m', size: '4m' } };
    expect((await budgetOf(onTopic(CENTRAL, hopping), question)).target).toMatchObject({
      isMet: true,
      operator: { epsilon: 1 },
    });
    expect((await budgetOf(onTopic({ ...CENTRAL, unit: 'event' }, hopping), question)).total).toEqual({
      epsilon: 1,
      delta: 0,
    });
  });

  test.each([
    ['evolution', 1e-6],
    ['tree', 8e-8],
  ])('lowers the delta of %s as far as need be', async (algorithm, delta) => {
    const { operator } = (
      await budgetOf(onTopic({ ...CENTRAL, algorithm }), { windows: 24, targetEpsilon: 3 })
    ).target;
    const { total } = await budgetOf(onTopic({ ...CENTRAL, algorithm, ...operator }), { windows: 24 });
    expect(operator.delta).toBe(delta);
    expect(total).toEqual({
      epsilon: expect.toSatisfy((epsilon) => epsilon <= 3 && epsilon > 2.99),
      delta: expect.closeTo(1e-6, 15),
    });
  });
});

describe('the expected error', () => {
  const readings = fleet(1500);
  const quick = { epsilons: [], runs: 1 };
  const cases = [
    ...localCases.flatMap(({ name, operator, features, variants }) =>
      [{}, ...variants].map(({ features: own = features, ...changes }) => [
        name,
        changes,
        { ...operator, ...changes },
        own,
      ]),
    ),
    ...namesOfKind('central').map((method) => [method, {}, { ...CENTRAL, method }, FEATURES]),
  ];

  test.each(cases)('of %s with %j is simulated', async (_, __, operator, features) => {
    // Too many centroids for retention, which is slow and is tested apart.
    const centroids = features.some((feature) => feature.categories)
      ? undefined
      : Array.from({ length: 101 }, (_, id) => ({
          id,
          position: features.flatMap((one) => (one.lat ? [0, 0] : [0])),
        }));
    const devices = operator.algorithm === 'lsh-tree' ? 8000 : undefined;
    const plan = await planPrivacy(onFile(operator, readings, { features }), {
      ...quick,
      devices,
      centroids,
    });
    const most =
      plan.error.measure === 'excess-cost' ? Infinity : plan.error.measure.startsWith('rms') ? 0.6 : 0.4;
    expect(plan.error.curve).toEqual([
      expect.objectContaining({
        withheld: 0,
        simulated: expect.toSatisfy((error) => Number.isFinite(error) && error >= 0 && error < most),
      }),
    ]);
    expect(planText(plan) + planPage(plan)).not.toMatch(/NaN|undefined|null|Infinity/);
  });

  test("of means agrees with the formula, in the sensor's units too, under the guarantee that the pipeline publishes", async () => {
    const pipeline = onFile(MEAN, readings, {
      features: [FEATURES[0], { name: 'y', type: 'angle', range: [0, 50] }],
    });
    const { error, budget } = await planPrivacy(pipeline, { epsilons: [], runs: 100, targetError: 0.002 });
    const { privacy } = await firstUpdate(pipeline);
    expect(budget.window).toEqual({ epsilon: privacy.epsilon, delta: privacy.delta });
    error.parts.forEach(({ formula, simulated }) => {
      expect(Math.abs(simulated / formula - 1)).toBeLessThan(0.15);
    });
    expect(error.target.devices / 1500).toBeCloseTo((error.curve[0].formula / 0.002) ** 2, 2);
    expect(error.alternatives[0].formula).toBeLessThanOrEqual(error.curve[0].formula);
  });

  test.each([
    [{ method: 'ldp-histogram', epsilon: 2, bins: 6, estimator: 'unbiased' }, 0.85],
    [{ method: 'ldp-joint', epsilon: 2, bins: 3 }, 0.5],
  ])('of shares under %j is at most that of the formula, and near it', async (operator, least) => {
    const [{ formula, simulated }] = (
      await planPrivacy(onFile(operator, readings), { epsilons: [], runs: 30 })
    ).error.curve;
    expect(simulated / formula).toSatisfy((ratio) => ratio > least && ratio < 1.15);
  });

  test('falls with epsilon, is the same at every run, and says what is withheld', async () => {
    const pipeline = onFile({ ...CENTRAL, algorithm: 'grid' }, readings);
    const options = { epsilons: [0.02, 8], runs: 3, targetError: 0.5 };
    const plan = await planPrivacy(pipeline, options);
    expect(plan.error.curve[0].simulated).toBeGreaterThan(5 * plan.error.curve[2].simulated);
    expect(plan).toMatchObject({
      devices: 1500,
      retention: null,
      error: { target: { epsilon: 1, devices: null } },
    });
    expect(await planPrivacy(pipeline, options)).toEqual(plan);
    const { error, notes } = await planPrivacy(onFile(MEAN, readings), { ...quick, devices: 5 });
    expect(error.curve[0]).toMatchObject({ simulated: null, withheld: 1 });
    expect(notes.join()).toMatch(/Suppressed/);
    const everyWay = readings.map(({ x }, at) => ({ x, y: at % 360 }));
    const partial = await planPrivacy(
      onFile(MEAN, everyWay, { features: [FEATURES[0], { name: 'y', type: 'angle' }] }),
      quick,
    );
    expect(partial.error).toMatchObject({
      curve: [{ withheld: 1 }],
      parts: [{ simulated: expect.any(Number) }, { simulated: null }],
    });
  });
});

test.each([
  [{ method: 'bico', k: 3 }, {}, /bico is not private.*ldp-kmeans/],
  [MEAN, {}, /needs the number of devices/],
  [MEAN, { devices: 2e9 }, /number of devices must be/],
  [MEAN, { devices: 9, windows: 1.5 }, /number of windows must be/],
  [MEAN, { devices: 9, targetEpsilon: Infinity }, /target epsilon must be/],
  [MEAN, { devices: 9, targetDelta: 1 }, /target delta must be/],
  [MEAN, { devices: 9, epsilons: [100] }, /epsilon of 100/],
  [MEAN, { devices: 9, targetRetention: 0.5 }, /needs centroids/],
  [CENTRAL, { targetDelta: 1e-9 }, /needs a target epsilon/],
  [CENTRAL, { targetRetention: 90 }, /such as 0.9/],
  [CENTRAL, { targetRetention: 0.5 }, /needs a sample/],
  [CENTRAL, { centroids: [{ id: 0, position: [1] }] }, /a number for every feature/],
])('a plan of %j with %j is refused', async (operator, options, message) => {
  await expect(planPrivacy(onTopic(operator), options)).rejects.toMatchObject({
    code: 'CONFIG',
    message: expect.stringMatching(message),
  });
});

test('a sample whose cost hangs on a few far readings earns a warning', async () => {
  const noteOn = async (far) => {
    const readings = Array.from({ length: 1000 }, (_, at) => ({ x: at % 2, y: at < far ? 15 : 0 }));
    return (
      await planPrivacy(onFile({ ...CENTRAL, k: 1 }, readings), { epsilons: [], runs: 1 })
    ).notes.join();
  };
  // One reading holds 225 of a cost of 475.
  expect(await noteOn(1)).toMatch(/only to ±47%/);
  expect(await noteOn(0)).not.toMatch(/only to/);
});

test('a sample with nothing to cluster is refused', async () => {
  await expect(planPrivacy(onFile(CENTRAL, [{ x: 1 }]))).rejects.toThrow(/no usable reading.*"y" is missing/);
  await expect(
    planPrivacy(
      onFile(CENTRAL, [
        { x: 99, y: 1 },
        { x: 98, y: 1 },
      ]),
    ),
  ).rejects.toThrow(/no more distinct readings/);
});

test('published centroids come from the last update that has any, and must be of the same features', async () => {
  const update = (features, ...ids) => ({
    features,
    centroids: ids.map((id) => ({ id, position: [id, 0] })),
  });
  const read = (...updates) =>
    readCentroids(tempFile('updates.jsonl', toJsonLines(updates)), onTopic(CENTRAL));
  expect(await read(update(['x', 'y'], 1), update(['X', 'y'], 7), update(['x', 'y']))).toEqual([
    { id: 7, position: [7, 0] },
  ]);
  await expect(read(update(['y', 'x'], 1))).rejects.toThrow(/centroids of y, x/);
  await expect(read({ x: 1 })).rejects.toThrow(/other than an update at line 1/);
  await expect(read({ ...update(['x', 'y'], 1), distance: 'manhattan' })).rejects.toThrow(/Manhattan/);
  const inCodePage = Buffer.from(JSON.stringify(update(['x', 'ÿ'], 1)), 'latin1');
  await expect(readCentroids(tempFile('updates.jsonl', inCodePage), onTopic(CENTRAL))).rejects.toThrow(
    /not valid utf-8. Save it as UTF-8/,
  );
});

test("the command prints JSON, counts rejected rows, and saves a report in which users' text stays text", async () => {
  const name = '<script>x';
  const operator = { method: 'ldp-mean', epsilon: 4 };
  const sample = tempFile(
    'sample.csv',
    `${name},other\n${fleet(40)
      .map(({ x }) => `${x},1\n`)
      .join('')}warm,1\n99,1\n`,
  );
  const path = tempFile(
    'plan.yaml',
    JSON.stringify({ source: { file: '-' }, features: [{ name, range: [-4, 16] }], operator }),
  );
  const centroids = tempFile(
    'updates.json',
    JSON.stringify({ features: [name], centroids: [4, 9].map((id) => ({ id, position: [id] })) }),
  );
  const report = tempFile('plan.html', '');
  const args = [
    'privacy',
    'plan',
    path,
    '--sample',
    sample,
    '--devices',
    '200',
    '--runs',
    '2',
    '--centroids',
    centroids,
  ];
  const { code, stdout, stderr } = await cli([...args, '--report', report]);
  expect([code, stderr]).toEqual([
    0,
    expect.stringMatching(/Rejected 1 reading as not-a-number, first at line 42/),
  ]);
  const { sample: read, retention, error } = JSON.parse(stdout);
  expect([read, retention.labels, error.curve.map(({ epsilon }) => epsilon)]).toEqual([
    { readings: 41, clipped: 1 },
    [4, 9],
    [1, 2, 4, 8],
  ]);
  expect(retention.at.bound).toBeCloseTo(retention.at.estimate, 3);
  const page = readFileSync(report, 'utf8');
  expect([page.match(/<svg/g).length, page.includes('<script'), page.includes('&#60;script')]).toEqual([
    2,
    false,
    true,
  ]);
  expect(await cli([...args, '--report', sample])).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/would overwrite/),
  });
});
