// A role's private keys, the newest first. Old ones stay until no window needs them, so rotation loses nothing.
import { createHash, randomBytes } from 'node:crypto';
import { z } from 'zod';
import { BarycastError } from '../../../../common/errors.js';
import { fromHex, toHex } from '../../../../common/portable-bytes.js';
import { KEY_BYTES } from '../../../../connectors/hpke/key-schedule.js';
import { publicKeyOf } from '../../../../connectors/hpke/opener.js';
import { hexBytes, KEY_ID_BYTES, type PublicKey, KEY_HOLDERS } from './plan.js';

const KEY_FORMAT = 1;

const KEY_ROLES = [...KEY_HOLDERS, 'party'] as const;
export type KeyRole = (typeof KEY_ROLES)[number];

export interface KeyPair extends PublicKey {
  readonly privateKey: string;
}

export function keyPairOf(privateKey: Uint8Array): KeyPair {
  const publicKey = publicKeyOf(privateKey);
  const id = toHex(createHash('sha256').update(publicKey).digest().subarray(0, KEY_ID_BYTES));
  return { id, publicKey: toHex(publicKey), privateKey: toHex(privateKey) };
}

const keyPair = z.strictObject({ id: z.string(), publicKey: z.string(), privateKey: hexBytes(KEY_BYTES) });

const ringSchema = z.strictObject({
  format: z.literal(KEY_FORMAT),
  role: z.enum(KEY_ROLES),
  keys: z.array(keyPair).min(1),
});

/** Plain data, which can be sent to a worker thread. Never log it. */
export type KeyRing = z.output<typeof ringSchema>;

export function newKeyRing(role: KeyRole): KeyRing {
  return withNewKey({ format: KEY_FORMAT, role, keys: [] });
}

export function withNewKey(ring: KeyRing): KeyRing {
  return { ...ring, keys: [keyPairOf(randomBytes(KEY_BYTES)), ...ring.keys] };
}

export function withoutKey(ring: KeyRing, id: string): KeyRing {
  const keys = ring.keys.filter((key) => key.id !== id);
  if (keys.length > 0 && keys.length < ring.keys.length) return { ...ring, keys };
  throw new BarycastError(
    'CONFIG',
    keys.length === 0
      ? 'That is the only key. Add another before retiring it.'
      : `No key has that id. The ids are ${keys.map((key) => key.id).join(', ')}.`,
  );
}

/** New plans should name the first. */
export function publicKeysOf(ring: KeyRing): PublicKey[] {
  return ring.keys.map(({ id, publicKey }) => ({ id, publicKey }));
}

/** Undefined for anything else, and with no reason: a parser's message would quote the keys. */
export function parseKeyRing(text: string): KeyRing | undefined {
  try {
    const ring = ringSchema.parse(JSON.parse(text));
    const isWhole = ring.keys.every(({ id, publicKey, privateKey }) => {
      const derived = keyPairOf(fromHex(privateKey));
      return derived.id === id && derived.publicKey === publicKey;
    });
    return isWhole ? ring : undefined;
  } catch {
    return undefined;
  }
}
