// The leader and a follower against scripted letters, for the turns that a broker gives only by chance.
// test/kafka/parties.test.ts runs them on real topics.
import { expect, test } from 'vitest';
import { silentLog } from '../../../common/log.js';
import { newKeyRing } from '../../../topology/protocols/local-privacy/wire/key-ring.js';
import { follow } from '../../../topology/protocols/parties/follower.js';
import { lead } from '../../../topology/protocols/parties/leader.js';
import { PairKeys } from '../../../topology/protocols/parties/pair-keys.js';

const rings = [0, 1, 2].map(() => newKeyRing('party'));
const parties = rings.map(({ keys: [{ publicKey }] }, at) => ({ name: 'abc'[at], publicKey }));
const endMs = 60_000;
const terms = { 'operator.k': '2' };
const zones = { labels: [0, 1], ids: [0, 1], cost: 1, summedValues: 1 };

/** `react` gives the letters that arrive after each one posted. An empty mailbox times out at once. */
function contextOf(self, react, letters = []) {
  const posted = [];
  const mailbox = {
    unopened: new Set(),
    peek: async () => letters[0],
    take: () => letters.shift(),
    async post(to, header, payload) {
      posted.push({ ...header, to, payload });
      if (to.includes(self)) letters.push({ ...header, from: self });
      letters.push(...(react(header, posted) ?? []).map((letter) => ({ endMs, ...letter })));
    },
  };
  const part = async (team) => (await team.sum(Float64Array.of(1)), team.isLeader ? zones : undefined);
  const keys = new PairKeys({ parties, self, topic: 'rounds' }, rings[self]);
  return { mailbox, keys, terms, endMs, part, posted, timeoutMs: 1000, log: silentLog };
}

const joins = (attempt, ...senders) => senders.map((from) => ({ type: 'join', from, attempt, nonce: '00' }));
const step = (attempt, from) => ({ type: 'step', from, attempt, index: 0, payload: new Uint8Array(8) });
const ofType = (posted, wanted) => posted.filter(({ type }) => type === wanted);

test('after a stall, a roll call names the party that is gone, and not the one that waited for it', async () => {
  const context = contextOf(0, ({ type, attempt }, posted) =>
    type !== 'call' ? [] : posted.length === 1 ? joins(attempt, 1, 2) : joins(attempt, 1),
  );
  context.mailbox.unopened.add(2);
  expect(await lead(context)).toMatch(/^No answer from c within 1s. Messages from c do not open/);
});

test('a party that always joins and never goes on is given two attempts', async () => {
  const context = contextOf(
    0,
    ({ type, attempt }) => ({ call: joins(attempt, 1, 2), start: [step(attempt, 1)] })[type],
  );
  expect(await lead(context)).toMatch(/^No answer from c /);
  expect(ofType(context.posted, 'start')).toHaveLength(2);
});

test('a party in a crash loop holds a window for ten attempts', async () => {
  const context = contextOf(
    0,
    ({ type, attempt }) => ({ call: joins(attempt, 1, 2), start: joins(attempt, 2) })[type],
  );
  expect(await lead(context)).toBe('10 attempts were broken off, the last by c.');
});

test('a refused party that is not mended in time is named with its difference', async () => {
  const refusal = { type: 'decline', from: 2, terms: { 'operator.k': '3' } };
  const context = contextOf(0, ({ type, attempt }) =>
    type === 'call' ? [...joins(attempt, 1), { ...refusal, attempt }] : [],
  );
  expect(await lead(context)).toBe('c was refused: operator.k is 2 at a, but 3 at c.');
});

test('the first result stands, whether the leader finds it on restarting or a rival writes it meanwhile', async () => {
  const stored = { type: 'result', from: 0, endMs, terms, outcome: zones };
  for (const context of [
    contextOf(0, () => [], [stored]),
    contextOf(0, ({ type }) => (type === 'call' ? [stored] : [])),
  ]) {
    expect(await lead(context)).toEqual({ ...zones, labels: Int32Array.of(0, 1) });
    expect(context.posted.at(-1)).toMatchObject({ type: 'result', to: [1, 2], outcome: zones });
  }
});

test('zones that were settled on another graph are not published', async () => {
  const stored = {
    type: 'result',
    from: 0,
    endMs,
    terms: { ...terms, 'operator.edges': 'old' },
    outcome: zones,
  };
  expect(await follow(contextOf(1, () => [], [stored]))).toMatch(
    /other settings: operator.edges is unset now, but old then/,
  );
});

test('a follower plays a start once, though it comes twice, and masks the same values anew for a new call', async () => {
  const call = { type: 'call', from: 0, endMs, attempt: 'same', terms };
  const context = contextOf(
    1,
    ({ type, nonce }, posted) => {
      const start = { type: 'start', from: 0, attempt: 'same', nonces: ['00', nonce, '22'] };
      if (type === 'join') return [start, start];
      return ofType(posted, 'step').length === 1 ? [call] : [];
    },
    [call],
  );
  expect(await follow(context)).toMatch(/^No answer from a within 2s/);
  expect(context.posted.map(({ type }) => type)).toEqual(['join', 'step', 'join', 'step']);
  const [first, second] = ofType(context.posted, 'step');
  expect(first.payload).not.toEqual(second.payload);
});
