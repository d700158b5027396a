import { describe, expect, test, vi } from 'vitest';
import { Device, memoryStorage } from '../../../client/device.js';
import { toHex } from '../../../common/portable-bytes.js';
import { seededCoins } from '../../../operators/privacy/noise/seeded-coins.js';
import { readHeader } from '../../../topology/protocols/local-privacy/wire/open-report.js';
import { readPlan } from '../../../topology/protocols/local-privacy/wire/plan.js';
import { pointOf } from '../../../topology/protocols/local-privacy/wire/reading-point.js';
import { MINUTE, openBoth, parametersFor, planText, ringOf, rings } from '../../support/local-privacy.js';

const plan = planText();
const reading = { temperature: 21.0625, air: { co2: 640 } };
const deviceWith = (options = {}) =>
  new Device({ maxEpsilon: 4, totalEpsilon: 100, storage: memoryStorage(), ...options });

/** Yields between steps, so that unguarded calls would interleave. */
function slowStorage(shared = {}) {
  const pause = () => new Promise((resolve) => setImmediate(resolve));
  return {
    load: () => pause().then(() => shared.text),
    save: (text) => pause().then(() => void (shared.text = text)),
  };
}

describe('a report', () => {
  test('carries the reading through both seals', async () => {
    // So little noise that the report can be read off.
    const exact = planText({
      parameters: { algorithm: 'metric-plain', dims: 2, rate: 1e4, unitSteps: 1024, reachSteps: 8 },
    });
    const opened = await openBoth(
      await deviceWith({ maxEpsilon: 80 }).report(exact, { temperature: 15, air: { co2: 2000 } }, 0),
      exact,
    );
    expect(Math.hypot(opened.readUInt16LE(0) - 264, opened.readUInt16LE(2) - 1032)).toBeLessThan(4);
  });

  test('is valid and of one length, whatever the reading', async () => {
    for (const odd of [reading, [NaN, Infinity], {}, [], null, { temperature: 'warm', air: 3 }]) {
      expect(await openBoth(await deviceWith().report(plan, odd, 0), plan)).toHaveLength(145);
    }
  });

  test('clips values, follows paths, and draws what is missing', async () => {
    const { features } = await readPlan(plan);
    const point = (given) => [...pointOf(features, given, seededCoins('point'))];
    for (const given of [
      [15, 9999],
      Float32Array.of(15, Infinity),
      { temperature: 15, 'air.co2': 2000 },
      { temperature: 15, air: { co2: 2000 } },
    ]) {
      expect(point(given)).toEqual([0.25, 1]);
    }
    expect(point([-5, NaN])).toEqual([0, seededCoins('point').uniform()]);
  });

  test('takes its coins from the platform', async () => {
    const source = vi.spyOn(globalThis.crypto, 'getRandomValues');
    const [first, second] = await Promise.all(
      [0, 1].map(async () => toHex(await openBoth(await deviceWith().report(plan, reading, 0), plan))),
    );
    expect(source).toHaveBeenCalledTimes(2);
    source.mockRestore();
    expect(first).not.toBe(second);
  });

  test('follows the plan that is in force', async () => {
    const later = planText({ fromMs: 2 * MINUTE });
    const device = deviceWith();
    expect(readHeader(await device.report([later, plan], reading, 2 * MINUTE - 1))).toMatchObject({
      planId: (await readPlan(plan)).id,
      windowStartMs: MINUTE,
    });
    expect(readHeader(await device.report([later, plan], reading, 2 * MINUTE)).planId).toBe(
      (await readPlan(later)).id,
    );
    await expect(device.report(later, reading, 0)).rejects.toThrow(/No plan is in force/);
    await expect(device.report([plan, planText({ group: 'north' })], reading, 0)).rejects.toThrow(
      /one pipeline and group/,
    );
  });
});

describe('a retry', () => {
  test('gives the same bytes for free, after a restart and under another reading, plan or group', async () => {
    const storage = memoryStorage();
    const first = await deviceWith({ storage }).report(plan, reading, 5);
    const restarted = deviceWith({ storage, totalEpsilon: 4 });
    expect(await restarted.report(planText({ group: 'north' }), [30, 400], 50)).toEqual(first);
    expect(await restarted.spentEpsilon()).toBe(4);
    expect(storage.load()).not.toContain('21.0625');
  });

  test('is refused once its report is forgotten', async () => {
    const device = deviceWith();
    const reports = [];
    for (let window = 0; window < 5; window++)
      reports.push(await device.report(plan, reading, window * MINUTE));
    expect(await device.report(plan, reading, MINUTE)).toEqual(reports[1]);
    await expect(device.report(plan, reading, 0)).rejects.toThrow(/closed to it/);
    await device.report(planText({ pipeline: 'other' }), reading, 0);
    expect(await device.spentEpsilon()).toBe(24);
  });
});

describe('the budget', () => {
  test('holds under concurrent calls from two devices on one storage', async () => {
    const storage = slowStorage();
    const devices = [0, 1].map(() => deviceWith({ storage, totalEpsilon: 12 }));
    const outcomes = await Promise.allSettled(
      Array.from({ length: 20 }, (_, at) => devices[at % 2].report(plan, reading, (at >> 1) * MINUTE)),
    );
    const sent = outcomes.flatMap(({ value }) => (value ? [toHex(value)] : []));
    expect([sent.length, new Set(sent).size]).toEqual([6, 3]);
    expect(outcomes.filter(({ reason }) => reason?.code === 'LIMIT')).toHaveLength(14);
    expect(await devices[0].spentEpsilon()).toBe(12);
  });

  test("holds across processes through the storage's lock", async () => {
    const shared = {};
    let queue = Promise.resolve();
    const lock = (work) => (queue = queue.then(work));
    const reports = await Promise.all(
      [0, 1, 2].map(() => deviceWith({ storage: { ...slowStorage(shared), lock } }).report(plan, reading, 0)),
    );
    expect(new Set(reports.map(toHex)).size).toBe(1);
  });

  test('lets no report out that it could not save, and does not restart from damage', async () => {
    const storage = memoryStorage();
    const save = vi.fn(storage.save).mockRejectedValueOnce(new Error('disk full'));
    const device = deviceWith({ storage: { ...storage, save } });
    await expect(device.report(plan, reading, 0)).rejects.toThrow('disk full');
    await device.report(plan, reading, 0);
    for (const damaged of ['', storage.load().slice(1), storage.load().replace('4000000', '-1')]) {
      storage.save(damaged);
      await expect(device.report(plan, reading, MINUTE)).rejects.toMatchObject({ code: 'STATE' });
    }
  });
});

describe('a device refuses, at no cost,', () => {
  const cellSums = parametersFor(2, { algorithm: 'cell-sums' });
  const smallOrder = { id: '00000000', publicKey: '00'.repeat(32) };
  test.each([
    [
      'a plan that claims less than it spends',
      planText({ epsilon: 1, parameters: parametersFor(2, { epsilon: 4.001 }) }),
      /maxEpsilon/,
    ],
    [
      'a plan whose vectors alone spend too much',
      planText({ parameters: { ...cellSums, signalChance: 2 ** 32 - 1 } }),
      /maxEpsilon/,
    ],
    ['a plan with no noise', planText({ parameters: { ...parametersFor(2), flip: 0 } }), /not valid/],
    ['parameters for other features', planText({ parameters: parametersFor(3) }), /do not match/],
    ['an unknown method', planText({ method: 'constructor' }), /does not know/],
    ['one key for both roles', planText({}, { ...rings, shuffler: rings.aggregator }), /different key/],
    [
      'a key of small order',
      planText({ keys: { ...JSON.parse(plan).keys, aggregator: smallOrder } }),
      /Cannot seal/,
    ],
    [
      'a key that is not pinned',
      planText({}, { ...rings, shuffler: ringOf('shuffler', 0x55) }),
      /pinnedKeys/,
    ],
    ['a parsed plan', JSON.parse(plan), /as they were published/],
  ])('%s', async (_, given, message) => {
    const device = deviceWith({ pinnedKeys: { shuffler: [rings.shuffler.keys[0].publicKey] } });
    await expect(device.report(given, reading, 0)).rejects.toThrow(message);
    expect(await device.spentEpsilon()).toBe(0);
    await device.report(plan, reading, 0);
  });

  test.each([
    { maxEpsilon: NaN },
    { totalEpsilon: undefined },
    { storage: {} },
    { pinnedKey: {} },
    { coins: {} },
  ])('the options %j', (options) => {
    expect(() => deviceWith(options)).toThrow(/options are not valid/);
  });
});
