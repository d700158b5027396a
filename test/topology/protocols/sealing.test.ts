import { readFileSync } from 'node:fs';
import { Aes128Gcm, CipherSuite, DhkemX25519HkdfSha256, HkdfSha256 } from '@hpke/core';
import { describe, expect, test } from 'vitest';
import { concatBytes, fromHex, toHex, utf8 } from '../../../common/portable-bytes.js';
import { openerFor, publicKeyOf } from '../../../connectors/hpke/opener.js';
import { sealerFor } from '../../../connectors/hpke/sealer.js';
import { simHash } from '../../../operators/methods/ldp-kmeans/randomisers/sim-hash.js';
import { bucketOf } from '../../../operators/methods/ldp-kmeans/randomisers/tree.js';
import { mix } from '../../../operators/privacy/numerics/public-hash.js';
import { projectPath } from '../../../tools/project.js';
import { localKMeans } from '../../../tools/simulation/local-simulation.js';
import { reportSealerFor, wireBytes } from '../../../topology/protocols/local-privacy/wire/envelope.js';
import {
  keyPairOf,
  withNewKey,
  withoutKey,
} from '../../../topology/protocols/local-privacy/wire/key-ring.js';
import { batchOpener, readHeader } from '../../../topology/protocols/local-privacy/wire/open-report.js';
import { KEY_HOLDERS, readPlan } from '../../../topology/protocols/local-privacy/wire/plan.js';
import { MINUTE, openBoth, planText, rings } from '../../support/local-privacy.js';
import { mutationsOf } from '../../support/mutations.js';

const peer = new CipherSuite({
  kem: new DhkemX25519HkdfSha256(),
  kdf: new HkdfSha256(),
  aead: new Aes128Gcm(),
});
const peerOpen = async (privateKey, info, sealed, associated) => {
  const recipientKey = await peer.kem.deserializePrivateKey(privateKey);
  return new Uint8Array(
    await peer.open({ recipientKey, enc: sealed.slice(0, 32), info }, sealed.slice(32), associated),
  );
};
const ephemeralOf = async (hex) => ({
  privateKey: await peer.kem.deserializePrivateKey(fromHex(hex)),
  publicKey: await peer.kem.deserializePublicKey(new Uint8Array(publicKeyOf(fromHex(hex)))),
});

describe('HPKE', () => {
  // RFC 9180, appendix A.1.1.
  const info = fromHex('4f6465206f6e2061204772656369616e2055726e');
  const privateKey = fromHex('4612c550263fc8ad58375df3f557aac531d26850903e55a9f23f21d8534e8ac8');
  const publicKey = fromHex('3948cfe0ad1ddb695d780e59077195da6c56506b027329794ab02bca80815c4d');
  const ephemeral = '52c4a758a802cd8b936eceea314432798d5baf2d7e9235dc084ab1b9cfa2f736';
  const [plaintext, associated] = [utf8('Beauty is truth, truth beauty'), utf8('Count-0')];
  const sealed =
    '37fda3567bdbd628e88668c3c8d7e97d1d1253b6d4ea6d44c150f741f1bf4431' +
    'f938558b5d72f1a23810b4be2ab4f84331acc02fc97babc53a52ae8218a355a96d8770ac83d07bea87e13c512a';
  const open = openerFor(privateKey, info);

  test("seals and opens the RFC's vector", async () => {
    const seal = await sealerFor(publicKey, info);
    expect(toHex(await seal(plaintext, associated, await ephemeralOf(ephemeral)))).toBe(sealed);
    expect(toHex(open(fromHex(sealed), associated))).toBe(toHex(plaintext));
  });

  test.each([0, 1, 16, 513])('exchanges %d bytes with an independent library', async (length) => {
    const message = Uint8Array.from({ length }, (_, at) => at * 7);
    const ours = await (await sealerFor(publicKey, info))(message, associated);
    expect(await peerOpen(privateKey, info, ours, associated)).toEqual(message);
    const recipientPublicKey = await peer.kem.deserializePublicKey(publicKey);
    const { enc, ct } = await peer.seal({ recipientPublicKey, info }, message, associated);
    expect(toHex(open(concatBytes(new Uint8Array(enc), new Uint8Array(ct)), associated))).toBe(
      toHex(message),
    );
  });

  test('opens nothing under other associated data or info, or from a key of small order', () => {
    expect(open(fromHex(sealed), utf8('Count-1'))).toBeUndefined();
    expect(openerFor(privateKey, utf8('other'))(fromHex(sealed), associated)).toBeUndefined();
    expect(open(fromHex(sealed).fill(0, 0, 32), associated)).toBeUndefined();
    expect(open(new Uint8Array(47), associated)).toBeUndefined();
  });
});

describe('a sealed report', async () => {
  const text = planText();
  const plan = await readPlan(text);
  const randomised = new Uint8Array(plan.randomiser.reportBytes).fill(1);
  const report = await (await reportSealerFor(plan))(randomised, MINUTE);
  const [outer, inner] = KEY_HOLDERS.map((role) => batchOpener(rings[role], plan, MINUTE));

  test('opens in two steps, and shows neither the inner seal nor its content before', () => {
    expect(report).toHaveLength(wireBytes(plan));
    expect(readHeader(report)).toEqual({
      keyId: plan.keys.shuffler.id,
      planId: plan.id,
      windowStartMs: MINUTE,
    });
    expect(toHex(inner(outer(report)))).toBe(toHex(randomised));
    expect(toHex(report)).not.toContain(toHex(outer(report).subarray(0, 8)));
    expect(toHex(outer(report))).not.toContain(toHex(randomised.subarray(0, 8)));
  });

  test('names what is wrong with it', async () => {
    const flipped = (at) => outer(report.with(at, report[at] ^ 1));
    expect([0, 1, 5, 13, 21, report.length - 1].map(flipped)).toEqual([
      'format',
      'key',
      'plan',
      'window',
      'seal',
      'seal',
    ]);
    expect([outer(report.subarray(1)), inner(report), readHeader(new Uint8Array(3))]).toEqual([
      'length',
      'length',
      'length',
    ]);
    for (const unplanned of [-MINUTE, 1]) {
      expect(await openBoth(await (await reportSealerFor(plan))(randomised, unplanned), text)).toBe('window');
    }
  });

  test('never opens once damaged', () => {
    for (const [open, original] of [
      [outer, report],
      [inner, outer(report)],
    ]) {
      for (const bytes of mutationsOf(original, 500)) {
        readHeader(bytes);
        if (!bytes.equals(original)) expect(typeof open(bytes)).toBe('string');
      }
    }
  });

  test('cannot be moved to another window or plan', async () => {
    const moved = Buffer.from(report);
    moved.writeBigInt64LE(BigInt(2 * MINUTE), 13);
    expect(await openBoth(moved, text)).toBe('seal');
    expect(batchOpener(rings.aggregator, plan, 2 * MINUTE)(outer(report))).toBe('seal');
    const otherText = planText({ group: 'north' });
    const relabelled = Buffer.from(report);
    relabelled.write((await readPlan(otherText)).id, 5, 'hex');
    expect(await openBoth(relabelled, otherText)).toBe('seal');
  });

  test('still opens after a rotation, until its key is retired', async () => {
    const rotated = { shuffler: withNewKey(rings.shuffler), aggregator: withNewKey(rings.aggregator) };
    const nextText = planText({ fromMs: 2 * MINUTE }, rotated);
    const next = await (await reportSealerFor(await readPlan(nextText)))(randomised, 2 * MINUTE);
    expect(toHex(await openBoth(report, text, rotated))).toBe(toHex(randomised));
    const retired = { ...rotated, shuffler: withoutKey(rotated.shuffler, plan.keys.shuffler.id) };
    expect(toHex(await openBoth(next, nextText, retired))).toBe(toHex(randomised));
    await expect(openBoth(report, text, retired)).rejects.toThrow(/not in its key file/);
  });
});

test('a damaged plan is refused, or is another plan', async () => {
  const original = Buffer.from(planText());
  const { id } = await readPlan(original);
  for (const bytes of mutationsOf(original, 500)) {
    const outcome = await readPlan(bytes).catch((error) => error);
    if (outcome instanceof Error) expect(outcome.code).toBe('CORRUPT');
    else expect(outcome.id === id).toBe(bytes.equals(original));
  }
});

describe('the vectors in docs/wire-format.md', () => {
  const page = readFileSync(projectPath('docs/wire-format.md'), 'utf8');
  const block = /```vectors\n(.*?)```/s.exec(page)[1].replaceAll(/\n +/g, '');
  const given = Object.fromEntries(
    [...block.matchAll(/^(\w+) *= ?(.*)$/gm)].map(([, name, value]) => [name, value]),
  );

  test('are what the code seals', async () => {
    const plan = await readPlan(given.plan);
    for (const role of KEY_HOLDERS)
      expect(keyPairOf(fromHex(given[`${role}_private`]))).toMatchObject(plan.keys[role]);
    expect(toHex(plan.digest)).toBe(given.plan_digest);
    expect(localKMeans(2, {}).open(plan.parameters).add(fromHex(given.randomised))).toBe(true);
    const ephemerals = {
      shuffler: await ephemeralOf(given.outer_ephemeral),
      aggregator: await ephemeralOf(given.inner_ephemeral),
    };
    const seal = await reportSealerFor(plan);
    expect(toHex(await seal(fromHex(given.randomised), Number(given.window_start), ephemerals))).toBe(
      given.report,
    );
  });

  test('open in an independent library, by the steps on the page', async () => {
    const associated = fromHex(given.header + given.plan_digest);
    const open = async (role, hex) =>
      toHex(
        await peerOpen(
          fromHex(given[`${role}_private`]),
          utf8(`barycast report 1 ${role}`),
          fromHex(hex),
          associated,
        ),
      );
    expect(given.report.slice(0, 42)).toBe(given.header);
    expect(await open('shuffler', given.report.slice(42))).toBe(given.inner);
    expect(await open('aggregator', given.inner)).toBe(given.randomised);
  });

  test('give the public hashes', () => {
    const found = [
      mix(7, 1),
      simHash(7, 10, [0.5, 0.5, 0.5])(Float64Array.of(0.25, 0.5, 1)),
      bucketOf({ seed: 7 }, 5, [8, 16, 31]),
    ];
    expect(found.map(String)).toEqual([given.mix, given.sim_hash, given.net_bucket]);
  });
});
