// NOT PRIVATE. Coins that repeat, for plans, audits and tests. What they randomise must never be released.
import { createCipheriv, createHash } from 'node:crypto';
import { Coins } from './coins.js';

export function seededCoins(seed: string): Coins {
  const stream = createCipheriv('aes-256-ctr', createHash('sha256').update(seed).digest(), Buffer.alloc(16));
  return new Coins((words) =>
    new Uint8Array(words.buffer).set(stream.update(new Uint8Array(words.byteLength))),
  );
}
