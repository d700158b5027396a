import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { looksLikeSenml, senmlFormat } from '../../connectors/formats/senml.js';
import { jsonLines, tempFile } from '../support/cli.js';
import { TestDriver } from '../support/embedded.js';
import { decoding, fixture, LIMITS, meansOf } from '../support/formats.js';
import { mutationsOf } from '../support/mutations.js';
import { START_MS } from '../support/readings.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 100);
const reading = (fields, limits) => decoding({ format: 'senml' }, fields, limits);
const read = (fields, pack, message) => reading(fields)(JSON.stringify(pack), message);
const [BT, TEN] = [1715594400, '2024-05-13T10:00:00.000Z'];
const URN = 'urn:dev:ow:10e2073a01080063';
const packs = String(fixture('kpn.senml.jsonl')).trim().split('\n');

describe("packs from KPN's library", () => {
  it('resolves their bases into a record for each device and time, in order', () => {
    const wide = reading(['device', 'time', 'temp', 'pressure', 'temp.unit', 'pressure.unit']);
    expect([...wide(packs[0]), ...wide(packs[1])]).toEqual([
      [URN, TEN, 20.5, 1000, 'Cel', 'hPa'],
      [URN, '2024-05-13T10:01:00.500Z', 21.5, 1001, 'Cel', 'hPa'],
      ['p1', TEN, 30.5, 990, 'Cel', undefined],
      ['p2', TEN, 31.5, 991, 'Cel', undefined],
    ]);
    expect(reading(['energy', 'energy.sum', 'door', 'state'])(packs[2])).toEqual([
      [1250, 1250, true, 'a "b"'],
    ]);
  });

  it('refuses CBOR by name', () => {
    expect(reading(['temp'])(fixture('kpn.senml.cbor'))).toEqual([expect.stringMatching('looks like CBOR')]);
  });

  it('tells them from other JSON', () => {
    const others = [[], {}, [1], [{ v: 1 }], [{ n: 'a' }], [{ n: 3, v: 1 }], [{ n: 'a', v: 1, x: 1, y: 2 }]];
    expect(jsonLines(packs.join('\n')).map(looksLikeSenml)).toEqual([true, true, true]);
    expect(others.filter(looksLikeSenml)).toEqual([]);
  });
});

describe('SenML', () => {
  it.each([
    [{ bn: 'a/b/', n: 'temp' }, 'a/b', 'temp'],
    [{ bn: 'a', n: ':temp' }, 'a', 'temp'],
    [{ bn: 'a/', n: 'motor/temp' }, 'a', 'motor/temp'],
    [{ n: 'a/b/temp' }, 'a/b', 'temp'],
    [{ bn: 'a/b/temp' }, 'a/b', 'temp'],
    [{ n: `${URN}:temp` }, URN, 'temp'],
    [{ bn: `${URN}_temp` }, URN, 'temp'],
    [{ n: URN, u: 'Cel' }, URN, 'Cel'],
    [{ bn: 'a' }, 'a', 'value'],
    [{ n: 'PM2.5' }, 'key', 'PM2.5'],
    [{ bn: '/3303/0/', n: '5700' }, '/3303/0', '/3303/0/5700'],
    [{ bn: 'a/', n: '__proto__' }, 'a', '__proto__'],
    [{ bn: 'a/', n: 'device' }, 'a', 'a/device'],
  ])('finds the device and the name in %j', (names, device, name) => {
    expect(read(['device', name], [{ ...names, v: 7 }], { key: 'key' })).toEqual([[device, 7]]);
  });

  it('reads each kind of value', () => {
    const pack = [
      { bn: 'a/', bv: 10, bver: 5 },
      { n: 'both', v: 1, s: 2, ut: 60, other: 1 },
      { n: 'base' },
      { n: 'quoted', v: '1.5' },
      { n: 'data', vd: '-_8' },
      { n: 'none', v: null },
    ];
    expect(read(['both', 'both.sum', 'base', 'quoted', 'data', 'none'], pack)).toEqual([
      [11, 2, 10, 11.5, { $bytes: 'fbff' }, null],
    ]);
  });

  it("counts small times from the message's timestamp", () => {
    const pack = [
      { n: 'x', v: 1 },
      { n: 'x', v: 2, t: -1.5 },
      { n: 'x', v: 3, bt: 2 ** 28 - 1, t: 1 },
    ];
    expect(read(['time', 'x'], pack, { stampMs: 1000 * BT })).toEqual([
      ['2024-05-13T09:59:58.500Z', 2],
      [TEN, 1],
      [new Date(1000 * 2 ** 28).toJSON(), 3],
    ]);
    const noClock = expect.stringMatching('count from now');
    expect(read(['x'], pack)).toEqual([[3], noClock, noClock]);
    expect(read(['x'], pack.slice(0, 1))).toEqual([[1]]);
  });

  it.each([
    [{ secret_: 1 }, 'must understand'],
    [{ bver: 11 }, 'newer than 10'],
    [{ bver: 5 }, 'differ in version'],
    [{ bt: 'secret' }, '"bt" is not a number'],
    [{ bn: 'x'.repeat(1001) }, 'longer than 1000'],
  ])('uses nothing of a pack with %j', (entry, problem) => {
    const found = read(['x'], [{ n: 'x', v: 1 }, entry]);
    expect(found).toEqual([expect.stringContaining(problem)]);
    expect(found[0]).not.toContain('secret');
  });

  it.each(
    [5, [], { n: 5, v: 1 }, { v: 1 }, { n: 'y' }, { n: 'y', v: 1, vb: true }, { n: 'y', v: 1, t: 'now' }].map(
      (bad) => [bad],
    ),
  )('loses only the bad record %j', (bad) =>
    expect(read(['x'], [bad, { n: 'x', v: 1 }])).toEqual([[1], expect.stringMatching('not a SenML record')]),
  );

  it('rejects other JSON, and keeps to the limits', () => {
    expect(read(['x'], { x: 1 })).toEqual([expect.stringMatching('not SenML')]);
    const limited = reading(['x'], { arrayLength: 2, depth: 2, messageBytes: 50 });
    expect(
      ['[{},{},{}]', '[1,2,3]', '[{"v":[[1]]}]', `[${' '.repeat(50)}]`].flatMap((text) => limited(text)),
    ).toEqual(
      ['arrayLength', 'arrayLength', 'depth', 'messageBytes'].map((limit) =>
        expect.stringMatching(`^too-large.*${limit}`),
      ),
    );
  });

  it("joins one device's packs, and takes records from the test driver", async () => {
    const driver = new TestDriver({ source: { file: '-', format: 'senml' }, time: undefined });
    const time = new Date(START_MS);
    await driver.send([
      { device: 'a', time, x: 1 },
      { device: 'b', time, x: 5, y: 6 },
      [{ n: 'a/y', t: START_MS / 1000, v: 2 }],
    ]);
    const [{ centroids }] = await driver.finish(START_MS + 60_000);
    expect(centroids.map(({ position }) => position).sort()).toEqual([
      [1, 2],
      [5, 6],
    ]);
  });

  it.each([
    ['a pack on each line', (all) => all.map((pack) => JSON.stringify(pack)).join('\n')],
    ['one pack on one line', (all) => JSON.stringify(all.flat())],
    ['one pack, indented', (all) => JSON.stringify(all.flat(), null, 2)],
    ['a record on each line', (all) => JSON.stringify(all.flat()).replaceAll('},', '},\r\n')],
    ['several packs, indented', (all) => all.map((pack) => JSON.stringify(pack, null, 2)).join('\n')],
  ])('reads a file with %s', async (_, write) => {
    const all = [0, 1].map((t) => [
      { bn: 'a/', bt: BT + t, n: 'x', v: t },
      { n: 'y', v: 4 },
    ]);
    const found = await meansOf(tempFile('a.json', write(all)), ['x', 'y'], { source: { format: 'senml' } });
    expect(found).toMatchObject({ means: [[2, 0.5, 4]], rejections: [] });
  });

  it('gives the same records however a pack uses its bases', () => {
    const small = fc.integer({ min: -50, max: 50 });
    const step = fc.record({
      device: fc.constantFrom('a', 'b/c', URN),
      name: fc.constantFrom('x', 'y'),
      second: fc.nat(3),
      value: small,
      bases: fc.record(
        { bt: small.map((t) => BT + t), bv: small, isWhole: fc.boolean() },
        { requiredKeys: [] },
      ),
    });
    const property = fc.property(fc.array(step), (steps) => {
      const [expected, now] = [new Map(), { bt: 0, bv: 0 }];
      const pack = steps.map(({ device, name, second, value, bases: { isWhole, ...bases } }) => {
        Object.assign(now, bases);
        const [key, time] = [`${second} ${device}`, new Date(1000 * (BT + second)).toJSON()];
        expected.set(key, { device, time, ...expected.get(key), [name]: value });
        const names = isWhole ? { bn: '', n: `${device}/${name}` } : { bn: `${device}/`, n: name };
        return { ...bases, ...names, t: BT + second - now.bt, v: value - now.bv };
      });
      const rows = [...expected.values()].map(({ time, device, x, y }) => [time, device, x, y]);
      expect(read(['time', 'device', 'x', 'y'], pack).sort()).toEqual(rows.sort());
    });
    fc.assert(property, { seed: 1, numRuns: RUNS / 2 });
  });

  it('survives damaged bytes, and any value under any label', () => {
    const [decode, codec] = [reading(['device', 'time', 'temp', 'temp.sum']), senmlFormat.open({})];
    const label = fc.constantFrom(...'bn bt bu bv bs bver n u v vb vs vd s t __proto__'.split(' '));
    const entry = fc.dictionary(
      label,
      fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.constant('temp'), fc.double()),
    );
    const odd = fc.sample(fc.array(entry, { minLength: 1, maxLength: 3 }), { seed: 1, numRuns: RUNS });
    for (const bytes of [
      ...mutationsOf(packs[0], RUNS),
      ...odd.map((pack) => Buffer.from(JSON.stringify(pack))),
    ]) {
      expect(decode(bytes).length).toBeGreaterThan(0);
      codec.parse(bytes, LIMITS);
    }
  });
});
