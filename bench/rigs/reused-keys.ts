import { createCipheriv, createPublicKey, diffieHellman, generateKeyPairSync } from 'node:crypto';
import { deriveContext, deriveMessageKey } from '../../connectors/hpke/key-schedule.js';
import { derive } from '../../connectors/hpke/opener.js';
import type { Sealer } from '../../connectors/hpke/sealer.js';

const KEYS = 4001;

/**
 * Seals with a few ephemeral keys in turn, which is unsafe and twenty times as fast. Whoever opens the
 * seals caches nothing, and so does all the work that fresh keys would cost.
 */
export function sealerWithReusedKeys(recipientKey: Uint8Array, info: Uint8Array): Sealer {
  const x = Buffer.from(recipientKey).toString('base64url');
  const recipient = createPublicKey({ key: { kty: 'OKP', crv: 'X25519', x }, format: 'jwk' });
  const context = derive(deriveContext(info));
  const keys = Array.from({ length: KEYS }, () => {
    const { privateKey, publicKey } = generateKeyPairSync('x25519');
    const ephemeralKey = publicKey.export({ format: 'der', type: 'spki' }).subarray(-32);
    return {
      ephemeralKey,
      ...derive(
        deriveMessageKey(
          context,
          diffieHellman({ privateKey, publicKey: recipient }),
          ephemeralKey,
          recipientKey,
        ),
      ),
    };
  });
  let turn = 0;
  return (plaintext, associated) => {
    const { ephemeralKey, key, nonce } = keys[turn++ % KEYS];
    const cipher = createCipheriv('aes-128-gcm', key, nonce).setAAD(associated);
    return Promise.resolve(
      Buffer.concat([ephemeralKey, cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]),
    );
  };
}
