import { seededRandom } from '../../operators/core/random.js';

/** Seeded damage: flipped bits, extreme bytes, and cut or repeated stretches. */
export function* mutationsOf(original, count, seed = 'mutations') {
  const random = seededRandom(seed);
  // Lengths and counts sit near the start, so half the damage goes there.
  const place = (bytes) =>
    Math.floor(random() * (random() < 0.5 ? Math.min(96, bytes.length) : bytes.length));
  for (let made = 0; made < count; made++) {
    let bytes = Buffer.from(original);
    for (let edits = 1 + Math.floor(random() * 3); edits > 0 && bytes.length > 0; edits--) {
      const [at, kind] = [place(bytes), random()];
      if (kind < 0.5) bytes[at] ^= 1 << Math.floor(random() * 8);
      else if (kind < 0.8)
        bytes.fill(
          [0, 0x7f, 0x80, 0xff][Math.floor(random() * 4)],
          at,
          Math.min(bytes.length, at + 1 + Math.floor(random() * 8)),
        );
      else if (kind < 0.9) bytes = bytes.subarray(0, at);
      else bytes = Buffer.concat([bytes.subarray(0, at), bytes.subarray(place(bytes))]);
    }
    yield bytes;
  }
}
