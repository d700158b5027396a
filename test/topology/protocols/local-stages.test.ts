import { describe, expect, test } from 'vitest';
import { shuffledEpsilon } from '../../../operators/privacy/accountant/clones.js';
import { decodeShuffled } from '../../../topology/protocols/local-privacy/wire/shuffled-records.js';
import { updateCodec } from '../../../topology/updates/update-codec.js';
import { runStream, testPipeline } from '../../support/embedded.js';
import { PrivateDriver } from '../../support/private-stages.js';
import { CENTRES, MINUTE, START_MS, stream } from '../../support/readings.js';

const fleet = (count) => stream({ minutes: 1, perMinute: count });
const hex = (records) => records.map((record) => Buffer.from(record).toString('hex'));
const ofType = (type, records) => records.filter((record) => decodeShuffled(record).header.type === type);
const missOf = ({ centroids }) =>
  Math.max(
    ...CENTRES.map(([x, y]) =>
      Math.min(...centroids.map(({ position }) => Math.hypot(position[0] - x, position[1] - y))),
    ),
  );

test('publishes centroids with the guarantee of the crowd that was really shuffled, and adds up what was spent', async () => {
  const driver = await PrivateDriver.start({
    operator: { method: 'ldp-kmeans', k: 3, epsilon: 3, expectedCount: 1500 },
    privacy: { assumedCorrupt: 100 },
  });
  driver.append(await driver.reportsOf(fleet(1500)));
  const first = await driver.closeWindow();
  const { localEpsilon } = first.privacy;
  const epsilon = shuffledEpsilon({ devices: 1400, localEpsilon, randomiser: 'any' }, 1e-6);
  expect(localEpsilon).toBeCloseTo(3, 5);
  expect(epsilon).toBeLessThan(1.5);
  expect(first).toMatchObject({ count: 1500, cost: null, centroids: Array(3).fill({ radius: null }) });
  expect(first.privacy).toEqual({
    model: 'shuffle',
    unit: 'device',
    epsilon,
    delta: 1e-6,
    localEpsilon,
    spent: epsilon,
    spentDelta: 1e-6,
    simulated: false,
  });
  expect(missOf(first)).toBeLessThan(1.5);
  expect(updateCodec('avro').decode(updateCodec('avro').encode(first))).toEqual(first);

  expect(await driver.closeWindow()).toMatchObject({
    count: null,
    centroids: [],
    changes: [],
    notes: [expect.stringMatching(/Suppressed/)],
    privacy: { epsilon: 0, spent: epsilon },
  });
  driver.append(await driver.reportsOf(fleet(1500)));
  const third = await driver.closeWindow();
  expect(third).toMatchObject({ sequence: 2, privacy: { spent: 2 * epsilon, spentDelta: 2e-6 } });
  expect(third.centroids.map(({ id }) => id)).toEqual([0, 1, 2]);
});

test('the output is the same for any order, partition, key and time of arrival, and repeats no input bytes', async () => {
  const [a, b] = [await PrivateDriver.start(), await PrivateDriver.start()];
  const reports = await a.reportsOf(fleet(41));
  a.append(reports);
  b.append(reports.toReversed(), (at) => `other ${at}`, START_MS + 999);
  for (const driver of [a, b]) await driver.closeWindow();
  expect(hex(b.shuffled)).toEqual(hex(a.shuffled));

  const { payload } = decodeShuffled(ofType('chunk', a.shuffled)[0]);
  const seen = Buffer.concat([...reports, ...a.states.shuffle.values()]);
  for (let at = 0; at < payload.length; at += payload.length / 41)
    expect(seen.includes(payload.subarray(at, at + 16))).toBe(false);
  expect(Buffer.concat([...a.shuffled, ...a.states.shuffle.values()]).includes('device')).toBe(false);
});

test('one device short of the minimum releases nothing, however many duplicates and replays come', async () => {
  const driver = await PrivateDriver.start();
  const reports = await driver.reportsOf(fleet(8));
  driver.append(reports, (at) => `device ${at % 4}`);
  driver.append(reports.slice(0, 4), (at) => `copycat ${at}`);
  expect(await driver.closeWindow()).toMatchObject({ count: null, centroids: [], privacy: { spent: 0 } });
  expect(ofType('chunk', driver.shuffled)).toEqual([]);
  expect(driver.dropped).toEqual({ duplicate: 4, replay: 4, 'short-batch': 4 });
});

test('bad reports are counted and dropped, and a device that sends 10,000 counts once', async () => {
  const driver = await PrivateDriver.start();
  const reports = await driver.reportsOf(fleet(60));
  const [good] = reports;
  const altered = (at) => Buffer.from(good).fill(good[at] ^ 1, at, at + 1);
  const otherWindows = [
    ...(await driver.reportsOf([{}], { startMs: START_MS + 2 * MINUTE })),
    ...(await driver.reportsOf([{}], { startMs: START_MS - MINUTE, plan: (await driver.knownPlans())[0] })),
  ];
  driver.append(
    [
      good.subarray(0, -1),
      Buffer.alloc(0),
      altered(0),
      altered(2),
      altered(7),
      altered(100),
      ...otherWindows,
    ],
    (at) => `bad ${at}`,
  );
  driver.append([good], () => null);
  driver.append(reports.slice(0, 10));
  driver.append(reports.slice(10), () => 'flood');
  await driver.shuffle();
  driver.append(Array(9950).fill(reports[11]), () => 'flood', START_MS + 1);
  driver.append([reports[12]], () => 'slow', START_MS + MINUTE + 5000);
  expect((await driver.closeWindow()).count).toBe(11);
  expect(driver.dropped).toEqual({
    length: 2,
    format: 1,
    key: 1,
    plan: 1,
    seal: 1,
    window: 2,
    'no-device': 1,
    duplicate: 9999,
    late: 1,
  });
});

describe('a crash after the seal', () => {
  async function crashed() {
    const driver = await PrivateDriver.start();
    const [extra, ...reports] = await driver.reportsOf(fleet(21));
    driver.append(reports);
    driver.passWindow();
    const aborted = ofType('chunk', await driver.shuffle(1));
    expect(aborted).toHaveLength(1);
    driver.restartShuffler();
    return { driver, aborted, extra };
  }

  test('releases the very same batch, though another report has come in time', async () => {
    const { driver, aborted, extra } = await crashed();
    driver.append([extra], () => 'straggler', START_MS + 1000);
    await driver.shuffle();
    await driver.aggregate();
    expect(hex(ofType('chunk', driver.shuffled))).toEqual(hex(aborted));
    expect(driver.updates).toMatchObject([{ count: 20 }]);
  });

  test('abandons the window if its input is gone, and still charges for it', async () => {
    const { driver } = await crashed();
    driver.partitions[0].log[3] = undefined;
    await driver.shuffle();
    await driver.aggregate();
    expect(ofType('chunk', driver.shuffled)).toEqual([]);
    expect(driver.updates).toMatchObject([
      {
        count: null,
        centroids: [],
        notes: [expect.stringMatching(/could not deliver/)],
        privacy: { spent: 6 },
      },
    ]);
  });
});

test('a restart in mid-window loses no report, and a shuffler without state refuses past windows', async () => {
  const driver = await PrivateDriver.start();
  driver.append(await driver.reportsOf(fleet(10)));
  driver.nowMs += MINUTE + 1000;
  driver.append(await driver.reportsOf(fleet(12)));
  driver.nowMs += 4000;
  await driver.shuffle();
  driver.restartShuffler();
  await driver.closeWindow();
  driver.states.shuffle.clear();
  driver.restartShuffler();
  await driver.closeWindow();
  expect(driver.updates.map(({ count }) => count)).toEqual([10, 12, null]);
});

test('every declared group is published, a device counts in one, and a window costs what its smallest crowd does', async () => {
  const operator = { method: 'ldp-kmeans', k: 3, epsilon: 1, expectedCount: 500 };
  const driver = await PrivateDriver.start({
    operator,
    groupBy: 'site',
    privacy: { minBatch: 5, groups: ['a', 'b', 'c'] },
  });
  driver.append(await driver.reportsOf(fleet(400), { group: 'a' }));
  driver.append(
    await driver.reportsOf(fleet(210), { group: 'b' }),
    (at) => `device ${at + 390}`,
    START_MS + 1,
  );
  await driver.closeWindow();
  const [a, b] = driver.updates.map(({ privacy }) => privacy.epsilon);
  expect(a).toBeLessThan(b);
  expect(driver.updates.map(({ group, count, privacy }) => [group, count, privacy.spent])).toEqual([
    ['a', 400, b],
    ['b', 200, b],
    ['c', null, b],
  ]);
});

test('the plan for the window after next has a new seed, and reports under two plans never share a batch', async () => {
  const driver = await PrivateDriver.start({
    operator: { method: 'ldp-kmeans', k: 3, epsilon: 6, expectedCount: 500, algorithm: 'lsh-tree' },
  });
  driver.append(await driver.reportsOf(fleet(200)));
  await driver.closeWindow();
  const [old, next] = await driver.knownPlans();
  expect([old.fromMs, next.fromMs]).toEqual([START_MS, START_MS + 2 * MINUTE]);
  expect(next.parameters).not.toEqual(old.parameters);
  await driver.closeWindow();
  driver.append([
    ...(await driver.reportsOf(fleet(30))),
    ...(await driver.reportsOf(fleet(7), { plan: old })),
  ]);
  expect((await driver.closeWindow()).count).toBe(30);
  expect(driver.dropped).toEqual({ plan: 7 });
});

test('a simulation counts each device once a window, and says that it is one', async () => {
  const settings = {
    device: 'device',
    features: ['x', 'y'].map((name) => ({ name, range: [-4, 16] })),
    operator: { method: 'ldp-kmeans', k: 3, epsilon: 4, expectedCount: 40 },
  };
  const updates = await runStream(settings, stream({ minutes: 2, perMinute: 400 }), {
    partitions: 3,
    batch: 77,
    restarts: true,
  });
  expect(updates).toMatchObject(
    [1, 2].map((windows) => ({
      count: 40,
      cost: null,
      privacy: { simulated: true, spent: expect.closeTo(4 * windows, 2) },
    })),
  );
  expect(() => testPipeline({ ...settings, features: ['x'] })).toThrow(/has no range/);
  expect(() => testPipeline({ ...settings, window: { every: '1m', size: '2m' } })).toThrow(
    /window.size must equal/,
  );
  expect(() => testPipeline({ privacy: {} })).toThrow(/bico, which is not private/);
});
