// The promises of operators/privacy/local/local-contract.ts, checked for every randomiser and summary of every local method.
import { describe, expect, test } from 'vitest';
import { BarycastError } from '../../common/errors.js';
import { seededRandom } from '../../operators/core/random.js';
import { mechanisms } from '../../operators/mechanisms.js';
import { seededCoins } from '../../operators/privacy/noise/seeded-coins.js';
import { compile } from '../../topology/pipeline/compile.js';
import { planFeatures } from '../../topology/protocols/local-privacy/aggregator/plan-book.js';
import { pointOf } from '../../topology/protocols/local-privacy/wire/reading-point.js';
import { testPipeline } from '../support/embedded.js';
import { expectFinite, releaseDirectly, summaryOf } from '../support/local-methods.js';
import { mutationsOf } from '../support/mutations.js';
import { MINUTE, START_MS } from '../support/readings.js';
import { fleet, localCases } from './local-cases.js';

const REPORTS = 120;
const ODD_VALUES = [NaN, Infinity, -Infinity, 1e300, -1e300, 'no such category', null, undefined, {}];

const hex = (summary) => Buffer.from(summary.snapshot()).toString('hex');
const asJson = (value) => JSON.parse(JSON.stringify(value));
const solveContext = () => ({
  window: { startMs: START_MS, endMs: START_MS + MINUTE },
  random: seededRandom('solve'),
});

const settings = localCases.flatMap(({ name, operator, features, variants }) =>
  [{}, ...variants].map(({ features: own = features, ...options }) => [
    `${name} with ${JSON.stringify(options)}`,
    { features: own, operator: { ...operator, ...options } },
  ]),
);

describe.each(settings)('%s', (_, setting) => {
  const mechanism = mechanisms.get(setting.operator.method);

  function setUp(readings = fleet(REPORTS)) {
    const job = compile(testPipeline(setting));
    const parameters = asJson(job.local.firstParameters(seededRandom('plan')));
    const [randomiser, features, coins] = [mechanism(parameters), planFeatures(job), seededCoins('devices')];
    const reports = readings.map((reading) => randomiser.randomise(pointOf(features, reading, coins), coins));
    const summarize = (some = reports) => summaryOf(job.local, parameters, some);
    const release = (summary) => releaseDirectly(job, summary, START_MS + MINUTE);
    return { local: job.local, parameters, randomiser, reports, summarize, release };
  }

  test('any reading, however wrong, gives a valid report of the one length', async () => {
    const [good] = fleet(1);
    const odd = ODD_VALUES.flatMap((value) => [
      Object.fromEntries(Object.keys(good).map((key) => [key, value])),
      ...Object.keys(good).map((key) => ({ ...good, [key]: value })),
    ]);
    const { randomiser, reports, summarize, release } = setUp([...fleet(REPORTS), ...odd, {}, [], null]);
    expect(new Set(reports.map(({ length }) => length))).toEqual(new Set([randomiser.reportBytes]));
    expectFinite(await release(summarize()));
  });

  test('a report costs no more than epsilon, and later plans keep its cost and length', async () => {
    const { local, parameters, randomiser, summarize } = setUp();
    const { epsilon, reportBytes, dims } = randomiser;
    expect(epsilon).toBeGreaterThan(0);
    expect(epsilon).toBeLessThanOrEqual(setting.operator.epsilon);
    const solved = await local.solve(summarize(), solveContext());
    for (const solution of [solved, { swamped: 'Noise.', details: {} }]) {
      const next = asJson(local.nextParameters(parameters, solution, seededRandom('next')));
      expect(mechanism(next)).toMatchObject({ epsilon: expect.closeTo(epsilon, 4), reportBytes, dims });
      expect(mechanism(next).epsilon).toBeLessThanOrEqual(setting.operator.epsilon);
      expect(local.open(next).count).toBe(0);
    }
  });

  test('parameters that are not its own are refused', () => {
    const { local, parameters } = setUp([]);
    for (const wrong of [null, {}, 'text', { ...parameters, unheardOf: 1 }]) {
      expect(() => mechanism(wrong)).toThrow(BarycastError);
      expect(() => local.open(wrong)).toThrow(BarycastError);
    }
  });

  test('any split, order or restore of the same reports gives the same summary, and merging conserves the count', () => {
    const { local, reports, summarize } = setUp();
    const whole = hex(summarize());
    expect(hex(summarize(reports.toReversed()))).toBe(whole);

    const restored = local.restore(summarize(reports.slice(0, 41)).snapshot());
    for (const report of reports.slice(41)) restored.add(report);
    expect(hex(restored)).toBe(whole);

    const [merged, other] = [summarize(reports.slice(77)), summarize(reports.slice(0, 77))];
    const before = hex(other);
    merged.merge(other);
    expect([merged.count, hex(merged), hex(other)]).toEqual([REPORTS, whole, before]);
  });

  test('solving does not alter a summary, and gives the same again', async () => {
    const { local, summarize } = setUp();
    const summary = summarize();
    const before = hex(summary);
    const solution = await local.solve(summary, solveContext());
    expect(hex(summary)).toBe(before);
    expect(await local.solve(local.restore(summary.snapshot()), solveContext())).toEqual(solution);
  });

  test('no, one and two reports give only finite numbers', async () => {
    const { reports, summarize, release } = setUp(fleet(2));
    for (const count of [0, 1, 2]) expectFinite(await release(summarize(reports.slice(0, count))));
  });

  test('a malformed report is refused without a trace, and those that pass do no harm', async () => {
    const { local, reports, summarize, release } = setUp();
    const [good] = reports;
    const [summary, accepted] = [summarize(), [...reports]];
    for (const wrong of [new Uint8Array(0), good.subarray(1), Buffer.concat([good, Buffer.of(0)])])
      expect(summary.add(wrong)).toBe(false);
    const filled = [0, 0x7f, 0x80, 0xff].map((byte) => Buffer.alloc(good.length, byte));
    for (const report of [...filled, ...mutationsOf(good, 60)])
      if (summary.add(report)) accepted.push(report);
    expect(hex(local.restore(summary.snapshot()))).toBe(hex(summarize(accepted)));
    expectFinite(await release(summary));
  });

  test('a damaged snapshot is refused cleanly, or still works', async () => {
    const { local, summarize, release } = setUp();
    let refused = 0;
    for (const bytes of mutationsOf(summarize().snapshot(), 40)) {
      let update;
      try {
        update = await release(local.restore(bytes));
      } catch (error) {
        expect(error).toBeInstanceOf(BarycastError);
        refused++;
      }
      expectFinite(update);
    }
    expect(refused).toBeGreaterThan(10);
  });
});
