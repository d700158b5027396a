import { describe, expect, test } from 'vitest';
import { planInForce } from '../../../topology/protocols/local-privacy/wire/plan.js';
import { runSeeded, summaryOf } from '../../support/local-methods.js';
import { built, openBoth } from '../../support/local-privacy.js';
import { PrivateDriver } from '../../support/private-stages.js';
import { MINUTE, START_MS } from '../../support/readings.js';

const { steer } = built('operators/methods/ldp-mean/controller.js');
const { topFeatures, updateKeepState } = built('operators/methods/ldp-mean/keep.js');
const { ldpMeanMechanism } = built('operators/methods/ldp-mean/mechanism.js');
const { keepOptions, ldpMeanOptions } = built('operators/methods/ldp-mean/options.js');
const { deviceChosenTopFeatures } = built('operators/methods/ldp-mean/planted-fault.js');
const { paperEstimates } = built('tools/reference/shuffle-bounds.js');
const { piecewiseLaw } = built('operators/privacy/randomisers/piecewise.js');
const { guaranteeOf } = built('operators/privacy/local/release.js');
const { unitSpace } = built('tools/simulation/local-simulation.js');
const { seededCoins } = built('operators/privacy/noise/seeded-coins.js');
const { columnOf, SeededFleet } = built('tools/simulation/seeded-fleet.js');

const fleetOf = (options, dims) =>
  new SeededFleet({ method: 'ldp-mean', epsilon: 4, ...options }, unitSpace(dims));
const [OFFSETS, IMPORTANCE] = [
  [0.5, -0.4, 0.1, 0.3],
  [1, 1, 50, 4],
];

describe('the kept features', () => {
  const keeping = (options) => ({ ...keepOptions.parse({ share: 0.5, ...options }), importance: IMPORTANCE });
  const measured = (offsets, reports = [10, 10, 10, 10]) => ({ offsets, reports, kept: [0, 1, 2, 3] });

  test('are the largest, or those that matter most, and the earlier on a tie', () => {
    expect(topFeatures(OFFSETS, IMPORTANCE, 'magnitude', 0.5)).toEqual([0, 1]);
    expect(topFeatures(OFFSETS, IMPORTANCE, 'hessian', 0.5)).toEqual([2, 3]);
    expect(topFeatures(Array(30).fill(1), [], 'magnitude', 0.1)).toEqual([0, 1, 2]);
  });

  test('follow the rule that would have predicted the new window better', () => {
    const first = updateKeepState(undefined, measured(OFFSETS), keeping());
    expect(first).toMatchObject({ rule: 'hessian', kept: [2, 3], running: OFFSETS });
    expect(updateKeepState(first, measured([0.5, -0.4, 0, 0]), keeping()).rule).toBe('magnitude');
    expect(updateKeepState(first, measured(OFFSETS), keeping({ rule: 'magnitude' })).kept).toEqual([0, 1]);
  });

  test('have running means that move less on few reports, and not at all on none', () => {
    const before = { running: [0, 0, 0, 0.2], kept: [0], rule: 'magnitude' };
    const { running } = updateKeepState(before, measured([1, 1, 1, undefined], [25, 10, 5, 0]), keeping());
    expect(running).toEqual([0.3, 0.3, 0.15, 0.2]);
  });

  test('do not change under the controller while the means stand still', () => {
    for (const offsets of [OFFSETS, [0, 0, 0, 0]]) {
      let state;
      for (let window = 0; window < 40; window++)
        state = updateKeepState(state, measured(offsets), keeping({ adapt: true }));
      expect(state.controller).toMatchObject({ share: 0.5, windows: 40, losses: [0, 0, 0, 0, 0] });
    }
  });
});

describe('the controller', () => {
  const before = { share: 0.8, windows: 9, cosines: [0.63, 0.9], losses: [0.5, 0.4] };

  test('trims the share as the cosine rises, once the scores say so', () => {
    expect(steer(before, 0.93, 0.3, 15).share / 0.8).toBeCloseTo(0.988889, 6);
    expect(steer({ ...before, windows: 1 }, 0.93, 0.3, 15).share).toBe(0.8);
  });

  test('moves by at most a tenth, and stays between 5% and all', () => {
    const jumpy = { ...before, cosines: [0.899, 0.9] };
    expect(steer(jumpy, 0.905, 0.3, 15).share).toBeCloseTo(0.72, 9);
    expect(steer(jumpy, 0.8, 0.3, 15).share).toBeCloseTo(0.88, 9);
    expect(steer({ ...jumpy, share: 0.051 }, 0.905, 0.3, 15).share).toBe(0.05);
    expect(steer({ ...jumpy, share: 0.99 }, 0.8, 0.3, 15).share).toBe(1);
  });
});

test('a reading halfway up from the middle sends a one with chance 0.625, and 625 ones in 1,000 decode to it', async () => {
  const fleet = fleetOf({ epsilon: Math.log(3), keep: 1 }, 1);
  expect(piecewiseLaw(fleet.planned[0].tiers[0].noise, 0.75)[1]).toBeCloseTo(0.625, 8);
  const summary = fleet.operator.open(fleet.planned[0]);
  for (let at = 0; at < 1000; at++) summary.add(Uint8Array.of(0, 0, 0, Number(at < 625), 0));
  expect((await fleet.solve(summary)).estimates[0].value).toBeCloseTo(0.75, 8);
});

test.each([1, 0.5, 0.125])(
  'keeping %d of the features focuses the reports, at the same guarantee',
  async (keep) => {
    const [fleet, kept] = [fleetOf({ keep }, 8), 8 * keep];
    const rows = new Float64Array(10_000 * 8).map((_, at) => (at % 8 < kept ? 0.9 : 0.5));
    await fleet.window(rows);
    await fleet.window(rows);
    const rules = { delta: 1e-6, assumedCorrupt: 0 };
    expect(guaranteeOf(10_000, ldpMeanMechanism(fleet.planned[0]), rules).epsilon).toBeCloseTo(0.4108, 4);
    const solution = await fleet.window(rows);
    columnOf(solution, 'means', 'reports').forEach((reports, at) => {
      const expected = 125 + (at < kept ? 9000 / kept : 0);
      expect(Math.abs(reports - expected)).toBeLessThan(4 * Math.sqrt(expected));
      expect(columnOf(solution, 'means', 'pruned')[at]).toEqual(at < kept ? expect.closeTo(0.9, 1.3) : 0.5);
    });
  },
);

test('only one bit of one feature earns the bound of randomised response', () => {
  const kindOf = (options) => ldpMeanMechanism(fleetOf(options, 4).planned[0]).kind;
  expect(kindOf({ mechanism: 'one-bit' })).toBe('rr');
  expect(kindOf({ mechanism: 'one-bit', featuresPerReport: 2 })).toBe('any');
  expect(kindOf({ keep: 0.5, mechanism: 'piecewise' })).toBe('any');
});

describe('over windows', () => {
  const features = ['x', 'y'].map((name) => ({ name, range: [-1, 1] }));
  const operator = {
    method: 'ldp-mean',
    epsilon: 8,
    mechanism: 'piecewise',
    keep: { share: 0.25, explore: 0.5, adapt: true },
  };
  /** The larger feature changes after a window that is suppressed. */
  const windows = [
    [0.9, 0, 40],
    [0, 0, 2],
    [0, 0.9, 40],
    [0, 0.9, 40],
    [0, 0.9, 40],
    [0, 0.9, 40],
  ];
  const keptIn = (updates) =>
    updates.map((update) => update.count && columnOf(update, 'means', 'kept').indexOf(1));

  test('the aggregator, restarted at every record, plans and publishes what a solver that runs on does', async () => {
    const driver = await PrivateDriver.start({ features, operator });
    const { local } = driver.job;
    let memory;
    for (const [x, y, devices] of windows) {
      const plan = planInForce(await driver.knownPlans(), driver.nowMs);
      const reports = await driver.reportsOf(Array(devices).fill({ x, y }), { plan });
      driver.append(reports);
      const update = await driver.closeWindow();
      if (update.count === null) continue;
      const opened = await Promise.all(reports.map((report) => openBoth(report, plan.text)));
      const solution = await local.solve(summaryOf(local, plan.parameters, opened), { memory });
      ({ memory } = solution);
      expect(update.tables).toEqual(solution.tables);
      expect(planInForce(await driver.knownPlans(), Infinity).parameters).toEqual(
        local.nextParameters(plan.parameters, solution),
      );
    }
    expect(keptIn(driver.updates)).toMatchObject({ 0: 0, 1: null, 2: 0, 5: 1 });
  });

  test('a simulation remembers the running means through a suppressed window and restarts', async () => {
    const readings = windows.flatMap(([x, y, devices], at) =>
      Array(devices).fill({ x, y, t: START_MS + at * MINUTE }),
    );
    const updates = await runSeeded({ features, operator }, readings);
    expect(keptIn(updates)).toMatchObject({ 0: 0, 1: null, 2: 0, 5: 1 });
    expect(await runSeeded({ features, operator }, readings, { batch: 30, restarts: true })).toEqual(updates);
  });
});

describe("the paper's own choice, on the device", () => {
  test('names the largest feature with certainty, and no pipeline file can ask for it', () => {
    const [randomiser, coins] = [deviceChosenTopFeatures(2, 0.5, 1), seededCoins('fault')];
    const named = (point) =>
      new Set(Array.from({ length: 200 }, () => randomiser.randomise(point, coins)[0]));
    expect([named(Float64Array.of(1, 0.5)), named(Float64Array.of(0.5, 0))]).toEqual([
      new Set([0]),
      new Set([1]),
    ]);
    for (const asked of [
      { selection: 'device' },
      { keep: { selection: 'device' } },
      { keep: { rule: 'device' } },
    ])
      expect(ldpMeanOptions.safeParse({ method: 'ldp-mean', epsilon: 1, ...asked }).success).toBe(false);
  });

  test('comes with figures that are below what is known to leak', () => {
    const setting = { dims: 100_816, share: 1, delta: 1e-6 };
    const near = (value) => expect.closeTo(value, 3.7);
    expect(paperEstimates({ ...setting, devices: 1e5, localEpsilon: 2 })).toMatchObject({
      lowerBound: near(0.0247),
      provenBound: near(0.0332),
      estimates: [
        { epsilon: near(0.017), isBelowLowerBound: true },
        { epsilon: near(0.1305), isBelowLowerBound: false },
        { name: 'Theorem 1' },
      ],
    });
    const { estimates, ...bounds } = paperEstimates({ ...setting, devices: 80, localEpsilon: 1 });
    expect(bounds).toEqual({ lowerBound: near(0.5516), provenBound: near(0.5838) });
    expect(estimates[2]).toMatchObject({ epsilon: near(0.0866), isBelowLowerBound: true });
  });
});
