import { Aes128Gcm, CipherSuite, DhkemX25519HkdfSha256, HkdfSha256 } from '@hpke/core';
import { describe, expect, test } from 'vitest';
import { Device, memoryStorage, newTokenKey } from '../../../client/device.js';
import { fromHex } from '../../../common/portable-bytes.js';
import { compile } from '../../../topology/pipeline/compile.js';
import { Dealer } from '../../../topology/protocols/local-privacy/shuffler/dealer.js';
import { rosterOf } from '../../../topology/protocols/local-privacy/shuffler/roster.js';
import {
  associatedData,
  HEADER_BYTES,
  reportHeader,
} from '../../../topology/protocols/local-privacy/wire/envelope.js';
import { TOKEN_INFO, tokenAmong } from '../../../topology/protocols/local-privacy/wire/token.js';
import { updateCodec } from '../../../topology/updates/update-codec.js';
import { tempFile, toJsonLines } from '../../support/cli.js';
import { testPipeline } from '../../support/embedded.js';
import { ringOf, rings } from '../../support/local-privacy.js';
import { PrivateDriver } from '../../support/private-stages.js';
import { MINUTE, START_MS } from '../../support/readings.js';

const DEVICES = 12;
const features = [{ name: 'state', categories: ['idle', 'alarm', 'off'] }];
const joint = { method: 'ldp-histogram', epsilon: 3, mechanism: 'joint', tokens: DEVICES };
const keys = await Promise.all(Array.from({ length: DEVICES }, newTokenKey));
const entries = keys.map(({ publicKey }, at) => ({ device: `d${at}`, publicKey }));

const rosterFrom = (text, name = 'roster.jsonl') =>
  rosterOf(compile(testPipeline({ features, operator: joint, privacy: { roster: tempFile(name, text) } })));

async function setUp(ring = rings.shuffler) {
  const driver = await PrivateDriver.start({ features, operator: joint });
  const [[plan], roster] = [await driver.knownPlans(), await rosterFrom(toJsonLines(entries))];
  let finished = [];
  /** With a new dealer, as after a restart. */
  const deal = (nowMs) => {
    const [dealer, tokens] = [new Dealer(driver.job.windows, ring, roster), []];
    for (
      let names = finished;
      names;
      names = dealer.step([plan], names, { nowMs, emit: (token) => tokens.push(token) })
    )
      finished = names;
    return tokens;
  };
  return { driver, plan, deal };
}

const own = (tokens, at) => tokens.filter(({ device }) => device === `d${at}`).map(({ bytes }) => bytes);

describe('the dealer', () => {
  test('deals half of each sign for this window and the next, once, and afresh for each', async () => {
    const { plan, deal } = await setUp();
    const tokens = deal(START_MS);
    expect([tokens.length, deal(START_MS + 1).length]).toEqual([2 * DEVICES, 0]);
    for (const minute of [1, 2]) tokens.push(...deal(START_MS + minute * MINUTE));
    const deals = [];
    for (let minute = 0; minute < 4; minute++) {
      const signs = await Promise.all(
        keys.map(({ privateKey }, at) =>
          tokenAmong(own(tokens, at), privateKey, plan, START_MS + minute * MINUTE),
        ),
      );
      expect(signs.toSorted()).toEqual([...Array(6).fill(-1), ...Array(6).fill(1)]);
      deals.push(signs.join());
    }
    expect(new Set(deals).size).toBeGreaterThan(1);
  });

  test('seals as another implementation of authenticated HPKE does', async () => {
    const { plan, deal } = await setUp();
    const [token] = own(deal(START_MS), 0);
    const peer = new CipherSuite({
      kem: new DhkemX25519HkdfSha256(),
      kdf: new HkdfSha256(),
      aead: new Aes128Gcm(),
    });
    const sealed = new Uint8Array(token.subarray(HEADER_BYTES));
    const parties = {
      recipientKey: await peer.kem.deserializePrivateKey(fromHex(keys[0].privateKey)),
      senderPublicKey: await peer.kem.deserializePublicKey(fromHex(plan.keys.shuffler.publicKey)),
    };
    const opened = await peer.open(
      { ...parties, enc: sealed.slice(0, 32), info: TOKEN_INFO },
      sealed.slice(32),
      associatedData(plan, reportHeader(plan, START_MS)),
    );
    expect(2 * new Uint8Array(opened)[0] - 1).toBe(
      await tokenAmong([token], keys[0].privateKey, plan, START_MS),
    );
  });
});

test('a device takes no token that is for another window, plan or device, altered, or from another dealer', async () => {
  const { plan, deal } = await setUp();
  const [token] = own(deal(START_MS), 0);
  const opens = async (bytes, { key = keys[0], under = plan, startMs = START_MS } = {}) =>
    (await tokenAmong([bytes], key.privateKey, under, startMs)) !== 0;
  expect(await opens(token)).toBe(true);
  const relabelled = Buffer.concat([reportHeader(plan, START_MS + MINUTE), token.subarray(HEADER_BYTES)]);
  const stranger = {
    keys: [{ ...rings.shuffler.keys[0], privateKey: ringOf('shuffler', 0x33).keys[0].privateKey }],
  };
  const refused = [
    opens(token, { startMs: START_MS + MINUTE }),
    opens(relabelled, { startMs: START_MS + MINUTE }),
    opens(token, { key: keys[1] }),
    opens(token, { under: { ...plan, digest: new Uint8Array(32) } }),
    opens(token.map((byte, at) => byte ^ Number(at === HEADER_BYTES + 32))),
    opens(token.subarray(1)),
    opens(own((await setUp(stranger)).deal(START_MS), 0)[0]),
  ];
  expect(await Promise.all(refused)).toEqual(Array(7).fill(false));
});

test('a token serves for one report, which is sent again as it is', async () => {
  const { plan, deal } = await setUp();
  const tokens = own(deal(START_MS), 0);
  const device = new Device({
    maxEpsilon: 3,
    totalEpsilon: 9,
    storage: memoryStorage(),
    tokenKey: keys[0].privateKey,
  });
  const first = await device.report(plan.text, { state: 'idle' }, START_MS, tokens);
  expect(await device.report(plan.text, { state: 'alarm' }, START_MS + 1, tokens)).toEqual(first);
  expect(await device.spentEpsilon()).toBeCloseTo(3, 5);
});

describe('a roster', () => {
  test('may be CSV', async () => {
    const text = `device,publicKey\n${entries.map(({ device, publicKey }) => `${device},${publicKey}\n`).join('')}`;
    expect(await rosterFrom(text, 'roster.csv')).toEqual(await rosterFrom(toJsonLines(entries)));
  });

  test('in a code page is refused, since a garbled device would get no tokens', async () => {
    const bytes = Buffer.from(`device,publicKey\n\xa3\xf3d\x9f,${entries[0].publicKey}\n`, 'latin1');
    await expect(rosterFrom(bytes, 'roster.csv')).rejects.toThrow(/not valid utf-8. Save it as UTF-8/);
  });

  test.each([
    [[entries[0], { ...entries[1], device: 'd0' }], /line 2 .* repeats/],
    [[entries[0], { ...entries[0], device: 'd1' }], /line 2 .* repeats/],
    [[{ device: 'd', publicKey: '00'.repeat(32) }], /line 1 .* no publicKey/],
    [[{ publicKey: entries[0].publicKey }], /has no device/],
    [
      [...entries, { device: 'more', publicKey: rings.aggregator.keys[0].publicKey }],
      /13 devices for a deal of 12/,
    ],
  ])('is refused with its fault %#', async (lines, message) => {
    await expect(rosterFrom(toJsonLines(lines))).rejects.toThrow(message);
  });
});

describe('unprotected categories', () => {
  const operator = {
    method: 'ldp-histogram',
    epsilon: 2,
    mechanism: 'per-item',
    budgets: { idle: 'unprotected', alarm: 0.5 },
  };

  test('are published as an unbounded loss, which restarts and both formats keep', async () => {
    const driver = await PrivateDriver.start({ features, operator });
    driver.append(await driver.reportsOf(Array(10).fill({ state: 'idle' })));
    const updates = [await driver.closeWindow(), await driver.closeWindow()];
    expect(updates.map(({ privacy }) => privacy)).toMatchObject([
      { epsilon: Infinity, localEpsilon: Infinity, spent: Infinity, delta: 0 },
      { epsilon: 0, localEpsilon: Infinity, spent: Infinity },
    ]);
    expect(updates[0].notes).toEqual([expect.stringMatching(/no epsilon bounds/)]);
    for (const codec of [updateCodec('json'), updateCodec('avro')])
      expect(updates.map((update) => codec.decode(codec.encode(update)))).toEqual(updates);
  });

  test('need a device that has opted in, which still holds its own ceilings', async () => {
    const [{ text }] = await (await PrivateDriver.start({ features, operator })).knownPlans();
    const deviceWith = (options) =>
      new Device({ maxEpsilon: Infinity, totalEpsilon: Infinity, storage: memoryStorage(), ...options });
    for (const [options, message] of [
      [{ maxEpsilon: 64 }, /maxEpsilon is 64/],
      [{ totalEpsilon: 1e6 }, /totalEpsilon/],
      [{ maxItemEpsilon: { alarm: 0.4 } }, /"alarm" an epsilon of 0.49/],
      [{ maxItemEpsilon: { idle: 60 } }, /"idle" an epsilon of Infinity/],
      [{ maxItemEpsilon: { renamed: 60 } }, /"renamed" an epsilon of Infinity/],
    ])
      await expect(deviceWith(options).report(text, { state: 'off' }, START_MS)).rejects.toThrow(message);
    const willing = deviceWith({ maxItemEpsilon: { alarm: 0.5, off: 2 } });
    for (const minute of [0, 1]) await willing.report(text, { state: 'off' }, START_MS + minute * MINUTE);
    expect(await willing.spentEpsilon()).toBe(Infinity);
  });
});
