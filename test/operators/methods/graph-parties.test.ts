import { describe, expect, test } from 'vitest';
import { Space } from '../../../operators/core/geometry/space.js';
import { lloyd } from '../../../operators/core/kmeans-solver/lloyd.js';
import { withPointSet } from '../../../operators/core/kmeans-solver/point-set.js';
import { seededRandom } from '../../../operators/core/random.js';
import { clusterJointly, lloydJointly } from '../../../operators/methods/graph/joint-k-means.js';
import { addWords, toFixedPoint } from '../../../operators/methods/graph/masks.js';
import { playParties } from '../../../operators/methods/graph/simulation.js';
import { Team } from '../../../operators/methods/graph/team.js';
import { matchedAccuracy, plantedNetwork } from '../../../tools/simulation/planted-network.js';
import { mixture } from '../../../tools/simulation/synthetic.js';
import { newKeyRing } from '../../../topology/protocols/local-privacy/wire/key-ring.js';
import { PairKeys } from '../../../topology/protocols/parties/pair-keys.js';
import { testPipeline } from '../../support/embedded.js';
import { named, readingsOf, runGraph, zonesOf } from '../../support/graph.js';
import { START_MS } from '../../support/readings.js';

const hex = (values) => Buffer.from(values.buffer, values.byteOffset, values.byteLength).toString('hex');
const columnsOf = (rows, dims, from, to) => ({
  dims: to - from,
  coordinates: rows.filter((_, at) => at % dims >= from && at % dims < to),
  weights: new Float64Array(rows.length / dims).fill(1),
});

/** The team, with all that this party sends kept in `sent`. */
const tapped = ({ link, members }, sent) =>
  new Team({ ...link, send: (to, message) => (sent.push(message), link.send(to, message)) }, members);

describe('masked sums', () => {
  test('5 and 7, masked by 40 modulo 64, travel as 45 and 31, and with 11 add up to 23', () => {
    const word = (value) => BigUint64Array.of(BigInt(value));
    const [first, second, total] = [word(5), word(7), word(11)];
    addWords(first, word(40));
    addWords(second, word(-40));
    for (const message of [first, second]) addWords(total, message);
    expect([first[0] % 64n, second[0] % 64n, total[0]]).toEqual([45n, 31n, 23n]);
  });

  test.each([3, 6])(
    'among %i equal plain sums, and no message repeats or shows its values',
    async (count) => {
      const valuesOf = (party) => Float64Array.of(0, party + 0.25, 2 ** 30 * party);
      const sent = [];
      const [sums] = await playParties(count, async (team) => {
        const spy = tapped(team, sent);
        return [await spy.sum(valuesOf(team.link.self)), await spy.sum(valuesOf(team.link.self))];
      });
      const total = (count * (count - 1)) / 2;
      for (const summed of sums) expect([...summed]).toEqual([0, total + count / 4, 2 ** 30 * total]);
      const words = sent.flatMap((message) => [...new BigUint64Array(message.buffer)]);
      const plain = [...Array(count).keys()].flatMap((party) => [...toFixedPoint(valuesOf(party), count)]);
      expect(new Set(words).size).toBe(2 * 3 * (count - 1));
      expect(words.filter((word) => plain.includes(word))).toEqual([]);
    },
  );

  test('between two, the follower sends its values as they are, which is why both must consent', async () => {
    const sent = [];
    await playParties(2, (team) => tapped(team, sent).sum(Float64Array.of(3)));
    expect(sent.map(hex)).toEqual([hex(toFixedPoint(Float64Array.of(3), 2))]);
  });

  test('a value that could overflow the sum is refused', () => {
    expect(toFixedPoint(Float64Array.of(2 ** 37 - 1), 4)[0]).toBe(2n ** 61n - 2n ** 24n);
    for (const value of [2 ** 37, NaN])
      expect(() => toFixedPoint(Float64Array.of(value), 4)).toThrow(/too large/);
  });
});

describe('pinned keys', () => {
  const rings = [0, 1, 2].map(() => newKeyRing('party'));
  const parties = rings.map(({ keys: [{ publicKey }] }, at) => ({ name: 'abc'[at], publicKey }));
  const keysOf = (self, changes = {}) =>
    new PairKeys({ parties, self, topic: 'rounds', ...changes }, rings[self]);

  test('a message opens only for its recipient, as from its sender, on its topic, and unchanged', () => {
    const sealed = keysOf(1).seal(0, Buffer.from('labels'));
    expect(String(keysOf(0).open(1, sealed))).toBe('labels');
    const otherPin = parties.with(1, { name: 'b', publicKey: newKeyRing('party').keys[0].publicKey });
    expect([
      keysOf(2).open(1, sealed),
      keysOf(0).open(2, sealed),
      keysOf(1).open(0, sealed),
      keysOf(0, { topic: 'other' }).open(1, sealed),
      keysOf(0, { parties: otherPin }).open(1, sealed),
      keysOf(0).open(1, sealed.with(33, sealed[33] ^ 1)),
      keysOf(0).open(1, sealed.subarray(0, 20)),
    ]).toEqual(Array(7).fill(undefined));
  });

  test('masks cancel within an attempt, and any one new nonce changes them', () => {
    const maskOf = (self, nonces) => {
      const words = new BigUint64Array(2);
      keysOf(self).masksFor(nonces).hide(words, [1, 2]);
      return words;
    };
    const nonces = ['00', '11', '22'];
    const total = maskOf(1, nonces);
    addWords(total, maskOf(2, nonces));
    expect([...total]).toEqual([0n, 0n]);
    const attempts = [nonces, ...nonces.map((_, party) => nonces.with(party, 'ff'))];
    expect(new Set(attempts.map((each) => hex(maskOf(1, each)))).size).toBe(4);
  });

  test('a key file without the pinned key, and a pin that is no key, are refused', () => {
    expect(() => new PairKeys({ parties, self: 0, topic: 't' }, rings[1])).toThrow(
      /does not hold the key.*for a/,
    );
    const zero = parties.with(2, { name: 'c', publicKey: '0'.repeat(64) });
    expect(() => keysOf(0, { parties: zero })).toThrow(/publicKey of c is no key/);
  });
});

describe('joint k-means', () => {
  test.each([1, 2, 3])(
    'from the same seeds it matches Lloyd on the joined blocks (data %i)',
    async (seed) => {
      const rows = mixture(120, 6, 4, seed, 1.5);
      const start = rows.slice(0, 4 * 6);
      const expected = await withPointSet(columnsOf(rows, 6, 0, 6), (set) => {
        set.assign(lloyd(set, start, Space.plain(6)).centres);
        return set.labels().slice();
      });
      const found = await playParties(3, (team) => {
        const own = (values) => columnsOf(values, 6, 2 * team.link.self, 2 * team.link.self + 2);
        return lloydJointly(team, own(rows), [own(start).coordinates]);
      });
      expect(found).toEqual([expected, expected, expected]);
    },
  );

  test('it seeds jointly, so two points that cross are told apart, and no third cluster is made up', async () => {
    const rows = Float64Array.of(0, 10, 10, 0, 0, 10);
    const [labels] = await playParties(2, (team) =>
      clusterJointly(team, columnsOf(rows, 2, team.link.self, team.link.self + 1), 3, seededRandom('cross')),
    );
    expect(labels[0]).toBe(labels[2]);
    expect([labels[0], labels[1]].sort()).toEqual([0, 1]);
  });

  test.each(['optimised', 'basic', 'tree'])(
    '%s finds the best split of six rows, and its cost',
    async (protocol) => {
      const rows = [
        [0, 0],
        [2, 0],
        [1, 10],
        [10, 10],
        [12, 12],
        [11, 2],
      ];
      const edges = rows.map((_, node) => [node, node]);
      const [update] = await runGraph(
        {
          k: 2,
          localClusters: 2,
          edges,
          standardise: false,
          protocol,
          parties: named('p', 'q'),
          allowUnmasked: true,
        },
        rows.map(([x, y], node) => ({ node, x, y, t: START_MS })),
        { features: ['x', 'y'] },
      );
      expect(Object.values(zonesOf(update))).toEqual([0, 0, 0, 1, 1, 1]);
      expect(update.cost).toBeCloseTo(380 / 3, 6);
    },
  );
});

test('every protocol finds planted zones that no party can find alone, and cells save traffic', async () => {
  const planted = plantedNetwork(2, 600, 0.04, 0.004);
  const run = async (operator, overrides) => {
    const [update] = await runGraph(
      { edges: planted.edges, allowUnmasked: true, ...operator },
      readingsOf(planted),
      overrides,
    );
    const zones = zonesOf(update);
    const found = planted.classes.map((_, node) => zones[`n${node}`]);
    return { accuracy: matchedAccuracy(found, planted.classes), summed: update.details.summedValues };
  };
  const two = named('p', 'q');
  const joint = [
    await run({ parties: two, localClusters: 4 }),
    await run({ parties: two }),
    await run({ parties: two, protocol: 'basic' }),
    await run({ parties: named('p', 'q', 'r', 's', 't'), protocol: 'tree' }),
  ];
  for (const { accuracy } of joint) expect(accuracy).toBeGreaterThan(0.93);
  expect(joint[0].summed).toBeLessThan(joint[1].summed);
  expect(joint[1].summed).toBeLessThan(joint[2].summed / 2);
  expect(
    (await run({}, { features: ['f0', 'f1', 'f2', 'f3', 'f4', 'f5', 'f6', 'f7'] })).accuracy,
  ).toBeLessThan(0.6);
});

test('refine moves single nodes out of their cells, which lowers the cost', async () => {
  const planted = plantedNetwork(3, 200, 0.1, 0.03);
  const operator = { edges: planted.edges, parties: named('p', 'q', 'r'), localClusters: 2 };
  const [[coarse], [refined]] = [
    await runGraph(operator, readingsOf(planted)),
    await runGraph({ ...operator, refine: true }, readingsOf(planted)),
  ];
  expect(refined.cost).toBeLessThan(coarse.cost);
  expect(refined.details.summedValues).toBeGreaterThan(coarse.details.summedValues + 200 * 4);
});

describe('settings', () => {
  const keyed = ['a', 'b', 'c'].map((name) => ({ name, publicKey: name.repeat(64) }));
  const holding = (...lists) => lists.map((features, at) => ({ name: 'abc'[at], features }));
  const party = { name: 'a', keys: 'keys.json', topic: 'rounds' };
  const onKafka = { source: { topic: 'in' }, kafka: { brokers: ['localhost:9092'] } };

  test.each([
    [{}, { device: undefined }, /device is required/],
    [{ edges: undefined }, {}, /operator.edges is required/],
    [{ edges: [['a']] }, {}, /operator.edges\[0\].* must be a pair of nodes/],
    [{ parties: named('a') }, {}, /at least two/],
    [{ parties: named('a', 'b') }, {}, /allowUnmasked must be true for two parties/],
    [{ parties: named('a', 'b', 'c'), protocol: 'tree' }, {}, /allowUnmasked must be true for the tree/],
    [{ parties: named('a', 'b', 'a') }, {}, /the name a twice/],
    [{ parties: named('a', 'b', 'c', 'd') }, {}, /leaves d without a feature/],
    [{ parties: holding(['x'], ['y'], ['zz']) }, {}, /names "zz", which is not in features/],
    [{ parties: holding(['x'], ['y', 'x'], ['z']) }, {}, /gives "x" to 2 parties/],
    [{ parties: keyed }, {}, /party is required/],
    [{ parties: keyed.with(2, { name: 'c' }) }, { ...onKafka, party }, /every party a publicKey/],
    [{ parties: keyed.with(2, { ...keyed[0], name: 'c' }) }, { ...onKafka, party }, /publicKey a+ twice/],
    [{}, { ...onKafka, party }, /party needs the method graph, and operator.parties/],
    [{ parties: keyed }, { party }, /party needs source.topic/],
    [
      { parties: keyed },
      { ...onKafka, party: { ...party, name: 'z' } },
      /party.name must be one of: a, b, c/,
    ],
    [{ parties: keyed }, { ...onKafka, party, groupBy: 'site' }, /groupBy cannot be used by a party/],
    [{ parties: keyed }, { ...onKafka, party: { ...party, topic: 'test.rounds' } }, /party.topic is shared/],
  ])('%j with %j is refused', (options, others, message) => {
    const operator = { method: 'graph', k: 2, edges: [['a', 'b']], ...options };
    expect(() => testPipeline({ device: 'node', features: ['x', 'y', 'z'], operator, ...others })).toThrow(
      message,
    );
  });
});
