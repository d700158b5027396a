// Every pair of parties shares the X25519 secret of their pinned keys, so no key passes through the topic or
// the leader. HKDF-SHA256 derives from it a key for each message, and one for each attempt's masks. A sealed
// message is  salt: 32 bytes | ChaCha20-Poly1305 ciphertext | tag: 16 bytes.
import { createCipheriv, createDecipheriv, createHash, hkdfSync, randomBytes } from 'node:crypto';
import { BarycastError } from '../../../common/errors.js';
import { fromHex } from '../../../common/portable-bytes.js';
import { KEY_BYTES, TAG_BYTES } from '../../../connectors/hpke/key-schedule.js';
import { agree } from '../../../connectors/hpke/opener.js';
import { Masks } from '../../../operators/methods/graph/masks.js';
import type { KeyRing } from '../local-privacy/wire/key-ring.js';

const SALT_BYTES = 32;
const CIPHER = 'chacha20-poly1305';
/** A key seals one message, so the nonce need not change. */
const NONCE = Buffer.alloc(12);

export interface Roster {
  readonly parties: readonly { readonly name: string; readonly publicKey?: string }[];
  readonly self: number;
  readonly topic: string;
}

export class PairKeys {
  private readonly secrets: Uint8Array[];

  constructor(
    readonly roster: Roster,
    ring: KeyRing,
  ) {
    const { parties, self } = roster;
    const own = ring.keys.find(({ publicKey }) => publicKey === parties[self].publicKey);
    if (!own) {
      throw new BarycastError(
        'CONFIG',
        `party.keys does not hold the key that operator.parties pins for ${parties[self].name}. ` +
          '"barycast keygen party <file> --list" prints its public keys.',
      );
    }
    this.secrets = parties.map(({ name, publicKey }) => {
      try {
        return agree(fromHex(own.privateKey), fromHex(publicKey!));
      } catch {
        throw new BarycastError('CONFIG', `The publicKey of ${name} is no key from "barycast keygen party".`);
      }
    });
  }

  private derive(other: number, salt: Uint8Array, ...purpose: string[]): Buffer {
    const info = JSON.stringify(['barycast graph 1', this.roster.topic, ...purpose]);
    return Buffer.from(hkdfSync('sha256', this.secrets[other], salt, info, KEY_BYTES));
  }

  private messageKey(from: number, to: number, salt: Uint8Array): Buffer {
    const { parties, self } = this.roster;
    return this.derive(from === self ? to : from, salt, 'message', parties[from].name, parties[to].name);
  }

  seal(to: number, message: Uint8Array): Buffer {
    const salt = randomBytes(SALT_BYTES);
    const key = this.messageKey(this.roster.self, to, salt);
    const cipher = createCipheriv(CIPHER, key, NONCE, { authTagLength: TAG_BYTES });
    return Buffer.concat([salt, cipher.update(message), cipher.final(), cipher.getAuthTag()]);
  }

  /** Undefined unless `from` sealed it for this party. */
  open(from: number, sealed: Uint8Array): Uint8Array | undefined {
    if (sealed.length < SALT_BYTES + TAG_BYTES) return undefined;
    const key = this.messageKey(from, this.roster.self, sealed.subarray(0, SALT_BYTES));
    const cipher = createDecipheriv(CIPHER, key, NONCE, { authTagLength: TAG_BYTES });
    const message = cipher
      .setAuthTag(sealed.subarray(-TAG_BYTES))
      .update(sealed.subarray(SALT_BYTES, -TAG_BYTES));
    try {
      cipher.final();
      return message;
    } catch {
      return undefined;
    }
  }

  /** Fresh as long as `nonces` holds one that this party drew for this call alone. */
  masksFor(nonces: readonly string[]): Masks {
    const salt = createHash('sha256').update(nonces.join()).digest();
    return new Masks(this.roster.self, (other) => this.derive(other, salt, 'mask'));
  }
}
